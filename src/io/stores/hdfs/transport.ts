import { once } from 'node:events';
import * as http from 'node:http';
import * as https from 'node:https';
import { type Conf, confMillis } from '../../../common/conf.js';
import { invalidArgument } from '../../../common/errors.js';
import { ignoreRejection } from '../../../common/streams.js';
import { HDFS_CA, trustedAuthorities } from '../remote/authorities.js';
import { BulkAgent } from '../remote/bulk-agent.js';
import { diagnoseConnection, type Purpose, RequestFailure } from '../remote/failures.js';

export interface HttpRequest {
  readonly purpose: Purpose;
  /** How messages name the server. */
  readonly server: string;
  readonly method: string;
  readonly origin: URL;
  /** The path and query, sent as they are. */
  readonly target: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body?: Buffer | AsyncIterable<Buffer>;
}

/** HTTP with an idle timeout. It is not `fetch`, which fails on the `100 Continue` that a DataNode sends unasked. */
export class Transport {
  private readonly idleMs: number;
  private readonly plain = new BulkAgent();
  private readonly secure: https.Agent;

  constructor(conf: Conf) {
    this.idleMs = confMillis(conf, 'dfs.webhdfs.socket.read-timeout', 60_000);
    this.secure = new https.Agent({ keepAlive: true, ca: trustedAuthorities(conf, HDFS_CA) });
  }

  /** Gives the answer once its headers are here. If a streamed body throws, this rejects with that error. */
  async send(spec: HttpRequest): Promise<http.IncomingMessage> {
    const { body } = spec;
    const request = this.open(spec);
    let response: http.IncomingMessage | undefined;
    request.on('timeout', () => {
      (response ?? request).destroy(Object.assign(new Error('Timed out'), { code: 'ETIMEDOUT' }));
    });
    const answered = new Promise<http.IncomingMessage>((resolve, reject) => {
      request.on('error', (error) => reject(connectionFailure(spec, error)));
      request.on('response', (message) => resolve((response = message.on('error', () => {}))));
    });
    if (body === undefined || Buffer.isBuffer(body)) {
      request.end(body);
      return answered;
    }

    const over = new AbortController();
    ignoreRejection(answered.finally(() => over.abort()));
    try {
      for await (const piece of body) {
        request.socket?.setTimeout(this.idleMs);
        if (!over.signal.aborted && !request.write(piece)) await once(request, 'drain', over).catch(() => {});
        if (over.signal.aborted) break;
        // A task that is slow to produce its output is no fault of the server's.
        request.socket?.setTimeout(0);
      }
    } catch (error) {
      // Ending the request would tell the server that the file is whole.
      request.destroy();
      throw error;
    }
    request.socket?.setTimeout(this.idleMs);
    if (!over.signal.aborted) {
      request.end();
      return answered;
    }
    const early = await answered;
    early.on('close', () => request.destroy());
    if (early.statusCode! >= 300) return early;
    early.destroy();
    throw connectionFailure(spec, new Error('it answered before it had the whole file'));
  }

  private open({ origin, method, target, headers }: HttpRequest): http.ClientRequest {
    const options = { method, path: target, headers, timeout: this.idleMs };
    try {
      return origin.protocol === 'https:'
        ? https.request(origin, { ...options, agent: this.secure })
        : http.request(origin, { ...options, agent: this.plain });
    } catch {
      throw invalidArgument(`A request to ${origin.origin} cannot be written as HTTP; check the kindling.webhdfs keys`);
    }
  }
}

export function connectionFailure(
  { purpose, server }: Pick<HttpRequest, 'purpose' | 'server'>,
  error: unknown,
): RequestFailure {
  return new RequestFailure(purpose, server, diagnoseConnection(error, HDFS_CA.key));
}
