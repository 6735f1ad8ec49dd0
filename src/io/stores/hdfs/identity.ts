import type { IncomingMessage } from 'node:http';
import { createRequire } from 'node:module';
import { messageOf } from '../../../common/errors.js';
import type { Logger } from '../../../common/log.js';
import { hadoopUser } from '../../hadoop-conf.js';
import { confText } from '../../../common/conf.js';
import type { StoreSettings } from '../store.js';
import { keepRenewing, type Renew, renewTicket } from './renewal.js';
import { tokenFromFile } from './token-file.js';

const TOKEN_KEY = 'kindling.webhdfs.delegation.token';
const USER_KEY = 'kindling.webhdfs.username';
const PASSWORD_KEY = 'kindling.webhdfs.password';
const GIVE_TOKEN = `give a delegation token in ${TOKEN_KEY} or HADOOP_TOKEN_FILE_LOCATION`;

/** The part of the optional package that is used. It has no types where it could not be installed. */
interface Kerberos {
  readonly GSS_MECH_OID_SPNEGO: number;
  initializeClient(
    service: string,
    options: { mechOID: number },
  ): Promise<{ step(challenge: string): Promise<string> }>;
}

/** Says who we are: by a delegation token, a gateway's password, a Kerberos ticket, or just a name. */
export class Identity {
  #token: string | undefined;
  readonly #findToken: () => string | undefined;
  readonly #password: string | undefined;
  readonly #basic: string | undefined;
  /** What a server gave in return for a ticket or a password, by its origin. */
  readonly #cookies = new Map<string, string>();
  private readonly user: string;
  private readonly proxyUser: string | undefined;
  private readonly renewTicket: Renew;
  private readonly log: Logger;
  private usesKerberos = false;
  private isRenewing = false;

  /** `services` are the names by which a token file may know this cluster. Without them, no token is used. */
  constructor({ conf, log }: StoreSettings, services: readonly string[] | undefined) {
    this.log = log;
    this.renewTicket = () => renewTicket(confText(conf, 'hadoop.kerberos.kinit.command') ?? 'kinit');
    this.user = hadoopUser(conf);
    this.proxyUser = confText(conf, 'kindling.webhdfs.doas') ?? (process.env.HADOOP_PROXY_USER || undefined);
    this.#findToken = () => services && (confText(conf, TOKEN_KEY) ?? tokenFromFile(services));
    this.#token = this.#findToken();
    this.#password = conf[PASSWORD_KEY] || undefined;
    this.#basic =
      this.#password && Buffer.from(`${confText(conf, USER_KEY) ?? this.user}:${this.#password}`).toString('base64');
  }

  get token(): string | undefined {
    return this.#token;
  }

  /** Reads the token file again, which whoever wrote it may have replaced. */
  reloadToken(): void {
    if (this.#token) this.#token = this.#findToken() ?? this.#token;
  }

  get secrets(): (string | undefined)[] {
    return [this.#token, this.#password, this.#basic, ...this.#cookies.values()];
  }

  parameters(): Record<string, string | undefined> {
    if (this.#token) return { delegation: this.#token };
    // A secure NameNode refuses a name that differs from the one that was proved.
    return { 'user.name': this.usesKerberos || this.#basic ? undefined : this.user, doas: this.proxyUser };
  }

  /** Rejects, with a reason for people, if a ticket is needed and there is none. */
  async headers(origin: URL, isChallenged: boolean): Promise<Record<string, string>> {
    const cookie = isChallenged ? undefined : this.#cookies.get(origin.origin);
    const headers: Record<string, string> = cookie ? { cookie } : {};
    if (this.#basic) headers.authorization = `Basic ${this.#basic}`;
    else if (this.usesKerberos && !cookie) {
      headers.authorization = `Negotiate ${await ticketFor(origin.hostname)}`;
      if (!this.isRenewing) void keepRenewing('The Kerberos ticket', new WeakRef(this.renewTicket), this.log);
      this.isRenewing = true;
    }
    return headers;
  }

  keepCookies(origin: URL, { headers }: IncomingMessage): void {
    const cookies = headers['set-cookie']?.map((line) => line.split(';')[0]!).filter((pair) => !/=("")?$/.test(pair));
    if (cookies?.length && (this.usesKerberos || this.#basic)) this.#cookies.set(origin.origin, cookies.join('; '));
  }

  /** Takes note of a 401, and tells whether a Kerberos ticket may answer it. */
  acceptChallenge({ headers }: IncomingMessage): boolean {
    if (this.#token || this.#basic || !/\bnegotiate\b/i.test(headers['www-authenticate'] ?? '')) return false;
    return (this.usesKerberos = true);
  }

  /** Why a server may have answered 401. */
  explainRefusal(): string {
    if (this.#token)
      return 'it refused the delegation token, which may have expired. It is renewed only by a run that can log in as its renewer';
    if (this.#basic) return `it refused ${USER_KEY} and ${PASSWORD_KEY}`;
    if (this.usesKerberos) return 'it refused the Kerberos ticket';
    return `it wants credentials. Set ${USER_KEY} and ${PASSWORD_KEY}, or ${GIVE_TOKEN}`;
  }
}

async function ticketFor(host: string): Promise<string> {
  let kerberos: Kerberos;
  try {
    kerberos = createRequire(import.meta.url)('kerberos') as Kerberos;
  } catch {
    throw new Error(
      `it wants Kerberos, and the optional package kerberos is not installed or not built. Install it and get a ticket with kinit, or ${GIVE_TOKEN}`,
    );
  }
  try {
    const service = `HTTP${process.platform === 'win32' ? '/' : '@'}${host}`;
    return await (await kerberos.initializeClient(service, { mechOID: kerberos.GSS_MECH_OID_SPNEGO })).step('');
  } catch (error) {
    throw new Error(
      `it wants Kerberos, and there is no ticket (${messageOf(error)}). Get one with kinit, or ${GIVE_TOKEN}`,
    );
  }
}
