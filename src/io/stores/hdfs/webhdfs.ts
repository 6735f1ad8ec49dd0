import type { IncomingMessage } from 'node:http';
import { type Conf, confInteger, confMillis, confText } from '../../../common/conf.js';
import { codeOf, KindlingError, messageOf } from '../../../common/errors.js';
import { collectBytes } from '../../../common/streams.js';
import { parsePath, type Path, type PathParts } from '../../paths/path.js';
import { type Diagnosis, faultOf, isTransient, type Purpose, RequestFailure } from '../remote/failures.js';
import type { Download } from '../remote/ranged-read.js';
import { onceEach, type RetryPolicy, Tries, withRetries } from '../remote/retry.js';
import type { StoreSettings } from '../store.js';
import { DataNodes, HOST_MAP_KEY } from './data-nodes.js';
import { Identity } from './identity.js';
import { nameNodesOf, parseAddress } from './name-nodes.js';
import { diagnoseAnswer, NOT_WEBHDFS } from './remote-exception.js';
import { connectionFailure, type HttpRequest, Transport } from './transport.js';

export interface Operation {
  readonly purpose: Purpose;
  readonly method: 'GET' | 'PUT' | 'DELETE';
  readonly op: string;
  /** By default, the purpose's. */
  readonly path?: Path;
  readonly parameters?: Readonly<Record<string, string | number | boolean | undefined>>;
}

interface Answer {
  readonly request: Omit<HttpRequest, 'headers'>;
  readonly response: IncomingMessage;
  readonly avoidServer?: () => Promise<void>;
}

/** The WebHDFS protocol: failover, authentication, redirects and retries. */
export class WebHdfs {
  readonly retries: RetryPolicy;
  readonly identity: Identity;
  private readonly nameNodes: URL[];
  private readonly basePath: string;
  private readonly dataNodes: DataNodes;
  private readonly transport: Transport;
  private active = 0;

  constructor(root: PathParts, settings: StoreSettings, { usesToken = true } = {}) {
    const { conf } = settings;
    this.nameNodes = nameNodesOf(root, conf);
    this.basePath = `/${confText(conf, 'kindling.webhdfs.base.path') ?? 'webhdfs/v1'}/`
      .replace(/\/+/g, '/')
      .slice(0, -1);
    this.dataNodes = new DataNodes(conf);
    const services = [parseAddress(root.authority).host, ...this.nameNodes.map(({ hostname }) => hostname)];
    this.identity = new Identity(settings, usesToken ? services : undefined);
    this.transport = new Transport(conf);
    this.retries = retriesOf(conf, this.nameNodes.length);
  }

  /** Runs an operation of the NameNode's. `pick` takes what is wanted from the JSON, which is `{}` for an empty answer. */
  call<Json, T>(operation: Operation, pick: (json: Json) => T | undefined, retries = this.retries): Promise<T> {
    return withRetries(retries, async () => {
      const answer = await this.askNameNode(operation);
      const text = await textOf(answer);
      let picked: T | undefined;
      try {
        if (answer.response.statusCode === 200) picked = pick(JSON.parse(text || '{}') as Json);
      } catch {
        // Reported below, like JSON of the wrong shape.
      }
      if (picked === undefined) throw failure(answer, { code: 'STORE_UNAVAILABLE', reason: NOT_WEBHDFS });
      return picked;
    });
  }

  open(purpose: Purpose, offset: number, length: number): Promise<Download> {
    return withRetries(this.retries, async () => {
      const operation = { purpose, method: 'GET', op: 'OPEN', parameters: { offset, length } } as const;
      const first = await this.askForDataNode(operation);
      // HttpFS sends the bytes itself.
      const answer = first.response.statusCode === 200 ? first : await this.follow(first, operation);
      const { response: body, request, avoidServer } = answer;
      if (body.statusCode === 200) return { body, server: request.server, avoidServer };
      answer.response.destroy();
      throw failure(answer, { code: 'STORE_UNAVAILABLE', reason: NOT_WEBHDFS });
    });
  }

  /** Writes `head` and then `rest` to `path`. It can try again only until it has taken something from `rest`. */
  async create(
    purpose: Purpose,
    path: Path,
    head: Buffer,
    rest: AsyncIterable<Buffer> | undefined,
    settings: Operation['parameters'],
  ): Promise<void> {
    let isSpent = false;
    async function* stream(tail: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
      yield head;
      isSpent = true;
      yield* tail;
    }
    const operation = {
      purpose,
      path,
      method: 'PUT',
      op: 'CREATE',
      parameters: { ...settings, overwrite: true },
    } as const;
    for (const tries = new Tries(this.retries); ;) {
      try {
        const answer = await this.follow(await this.askForDataNode(operation), operation, rest ? stream(rest) : head);
        await textOf(answer);
        if (answer.response.statusCode === 201) return;
        throw failure(answer, { code: 'TRANSIENT', reason: `it answered ${answer.response.statusCode}, not 201` });
      } catch (error) {
        await tries.pauseOrGiveUp(error, !isSpent);
      }
    }
  }

  /** Names the active server in a failure that the store itself finds. */
  failure(purpose: Purpose, diagnosis: Diagnosis): RequestFailure {
    return new RequestFailure(purpose, this.nameNodes[this.active]!.origin, diagnosis);
  }

  private async askNameNode(operation: Operation): Promise<Answer> {
    const { purpose, method, op, path = purpose.path, parameters } = operation;
    const { identity, active: index } = this;
    const { token } = identity;
    const origin = this.nameNodes[index]!;
    const target = (): string =>
      `${this.basePath}${encodePath(path)}?${encodeQuery({ op, ...parameters, ...identity.parameters() })}`;
    try {
      return await this.exchange(() => ({ purpose, method, origin, server: origin.origin, target: target() }));
    } catch (error) {
      // By `index`, so that calls that fail together move on by one server, not by one each.
      if (isTransient(error)) this.active = (index + 1) % this.nameNodes.length;
      if (codeOf(error) === 'ACCESS_DENIED') identity.reloadToken();
      if (identity.token !== token) return this.askNameNode(operation);
      throw error;
    }
  }

  /** The first step of a read or a write. */
  private async askForDataNode(operation: Operation): Promise<Answer> {
    const { excluded: excludedatanodes } = this.dataNodes;
    try {
      return await this.askNameNode({ ...operation, parameters: { ...operation.parameters, excludedatanodes } });
    } catch (error) {
      // Those that failed may be the only ones with the block.
      if (!excludedatanodes || !/^(IOException|NullPointerException)$/.test(faultOf(error))) throw error;
      this.dataNodes.forgive();
      return this.askNameNode(operation);
    }
  }

  /** The addresses under which the NameNode has a host that holds the block being read. */
  private addressesOf(host: string, { purpose, op, parameters }: Operation): Promise<string[]> {
    if (op !== 'OPEN') return Promise.resolve([]);
    const ask = {
      purpose,
      method: 'GET',
      op: 'GETFILEBLOCKLOCATIONS',
      parameters: { ...parameters, length: 1 },
    } as const;
    const pick = (json: { BlockLocations: { BlockLocation: { hosts: string[]; names: string[] }[] } }): string[] =>
      json.BlockLocations.BlockLocation.flatMap(({ hosts, names }) =>
        names.filter((_, i) => hosts[i]?.toLowerCase() === host),
      );
    return this.call(ask, pick, onceEach(this.retries)).catch(() => []);
  }

  /** The second step, at the address that the first gave. */
  private async follow(first: Answer, operation: Operation, body?: HttpRequest['body']): Promise<Answer> {
    await textOf(first);
    const from = first.request.origin;
    // The path and query are used byte for byte: parsing them as a URL would encode them again.
    const [, address = from.origin, target] =
      /^(https?:\/\/[^/]+)?(\/.*)$/.exec(first.response.headers.location ?? '') ?? [];
    if (target === undefined || !URL.canParse(address))
      throw failure(first, { code: 'STORE_UNAVAILABLE', reason: NOT_WEBHDFS });
    const named = new URL(address);
    if (from.protocol === 'https:' && named.protocol !== 'https:')
      throw failure(first, { code: 'STORE_UNAVAILABLE', reason: `it redirects to ${named.origin}, without TLS` });
    const isGateway = named.origin === from.origin;
    const server = isGateway ? from.origin : `the DataNode ${named.origin}`;
    const request = { ...first.request, origin: this.dataNodes.originOf(named), server, target, body };
    const avoidServer = async (): Promise<void> =>
      this.dataNodes.avoid(named, await this.addressesOf(named.hostname, operation));
    try {
      return { ...(await this.exchange(() => request)), avoidServer: isGateway ? undefined : avoidServer };
    } catch (error) {
      if (isGateway || !isTransient(error)) throw error;
      await avoidServer();
      if (!/^(ENOTFOUND|EAI_AGAIN|ECONNREFUSED|E\w+UNREACH|ETIMEDOUT)$/.test(faultOf(error))) throw error;
      const reason = `${messageOf(error.cause)}. If DataNodes cannot be reached by their own names from here, set ${HOST_MAP_KEY} or go through HttpFS`;
      throw new RequestFailure(request.purpose, server, { code: 'TRANSIENT', reason, fault: faultOf(error) });
    }
  }

  /** Gives a success or a redirect, and throws anything else. `describe` is called again after a challenge. */
  private async exchange(describe: () => Answer['request'], isChallenged = false): Promise<Answer> {
    const { identity } = this;
    const request = describe();
    const { purpose, server, origin, body } = request;
    // A DataNode needs no credentials but the token in its address, and must not be shown a password.
    const isTrusted = this.nameNodes.some((each) => each.origin === origin.origin);
    const headers = isTrusted
      ? await identity.headers(origin, isChallenged).catch((error: unknown) => {
          throw new RequestFailure(purpose, server, { code: 'ACCESS_DENIED', reason: messageOf(error) });
        })
      : {};
    headers['x-xsrf-header'] = 'kindling';
    if (body) headers['content-type'] = 'application/octet-stream';
    const response = await this.transport.send({ ...request, headers });
    const answer = { request, response };
    const status = response.statusCode!;
    if (isTrusted) identity.keepCookies(origin, response);
    if (status < 400) return answer;

    const text = await textOf(answer).catch(() => '');
    const diagnosis = diagnoseAnswer(status, text, identity.secrets);
    if (status !== 401 || diagnosis.code === 'TRANSIENT' || diagnosis.code === 'BUSY') throw failure(answer, diagnosis);
    if (isTrusted && !isChallenged && !body && identity.acceptChallenge(response)) return this.exchange(describe, true);
    throw failure(answer, { code: 'ACCESS_DENIED', reason: `${identity.explainRefusal()} (${diagnosis.reason})` });
  }
}

function retriesOf(conf: Conf, servers: number): RetryPolicy {
  const attemptsOr = (usual: number): number =>
    servers > 1
      ? confInteger(conf, 'dfs.http.client.failover.max.attempts', 15)
      : confInteger(conf, 'dfs.http.client.retry.max.attempts', usual);
  const pauses = {
    firstPauseMs: confMillis(conf, 'dfs.http.client.failover.sleep.base.millis', 250),
    longestPauseMs: confMillis(conf, 'dfs.http.client.failover.sleep.max.millis', 15_000),
  };
  return { servers, attempts: attemptsOr(6), ...pauses, whenBusy: { attempts: attemptsOr(10), ...pauses } };
}

/** `=` stays bare, because some servers do not decode it. */
function encodePath(path: Path): string {
  return encode(parsePath(path).pathname).replaceAll('%2F', '/').replaceAll('%3D', '=');
}

function encodeQuery(parameters: NonNullable<Operation['parameters']>): string {
  const given = Object.entries(parameters).filter(([, value]) => value !== undefined);
  return given.map(([name, value]) => `${name}=${encode(String(value))}`).join('&');
}

function encode(text: string): string {
  if (!text.isWellFormed()) throw new KindlingError('INVALID_ARGUMENT', 'A name on HDFS cannot hold a lone surrogate');
  return encodeURIComponent(text);
}

async function textOf({ request, response }: Answer): Promise<string> {
  try {
    return (await collectBytes(response)).toString();
  } catch (error) {
    throw connectionFailure(request, error);
  }
}

function failure({ request }: Answer, diagnosis: Diagnosis): RequestFailure {
  return new RequestFailure(request.purpose, request.server, diagnosis);
}
