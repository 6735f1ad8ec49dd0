import type { Agent, ClientRequest, RequestOptions } from 'node:http';
import { Agent as SecureAgent } from 'node:https';
import { createRequire } from 'node:module';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import type * as PlainProxy from 'http-proxy-agent';
import type * as SecureProxy from 'https-proxy-agent';
import { type Conf, confBoolean, confInteger, confText } from '../../../common/conf.js';
import { invalidArgument } from '../../../common/errors.js';
import { S3_CA, trustedAuthorities } from '../remote/authorities.js';
import { BulkAgent } from '../remote/bulk-agent.js';

const require = createRequire(import.meta.url);

const FROM_ENVIRONMENT_KEY = 'kindling.s3.proxy.from.env';

/** Gives the URL of the proxy for an origin, or '' to go directly. */
type ChooseProxy = (origin: string) => string;

/** What Node's agents have, and its types leave out. */
interface AgentInside {
  addRequest(
    request: ClientRequest,
    options: RequestOptions & Pick<ConnectionOptions, 'ca' | 'checkServerIdentity'> & { secureEndpoint?: boolean },
  ): void;
}

/** The connections to S3, and to the services that give its credentials. */
export function agentsOf(conf: Conf): { httpAgent: Agent; httpsAgent: Agent } {
  const ca = trustedAuthorities(conf, S3_CA);
  const agents = { httpAgent: new BulkAgent(), httpsAgent: new SecureAgent({ keepAlive: true, ca }) };
  const choose = proxyChoiceOf(conf);
  if (choose) {
    divert(agents.httpAgent, false, choose, ca);
    divert(agents.httpsAgent, true, choose, ca);
  }
  return agents;
}

function proxyChoiceOf(conf: Conf): ChooseProxy | undefined {
  const host = confText(conf, 'fs.s3a.proxy.host');
  if (host) {
    const url = proxyUrlOf(conf, host);
    return () => url;
  }
  if (!confBoolean(conf, FROM_ENVIRONMENT_KEY, false)) return undefined;
  return (require('proxy-from-env') as { getProxyForUrl: ChooseProxy }).getProxyForUrl;
}

function proxyUrlOf(conf: Conf, host: string): string {
  if (confText(conf, 'fs.s3a.proxy.domain') ?? confText(conf, 'fs.s3a.proxy.workstation'))
    throw invalidArgument('fs.s3a.proxy.domain and fs.s3a.proxy.workstation are for NTLM, which is not supported');
  const isTls = confBoolean(conf, 'fs.s3a.proxy.ssl.enabled', false);
  const port = confText(conf, 'fs.s3a.proxy.port') ? `:${confInteger(conf, 'fs.s3a.proxy.port', 0)}` : '';
  const [user, password] = ['username', 'password'].map((key) => confText(conf, `fs.s3a.proxy.${key}`));
  if (!user !== !password)
    throw invalidArgument('Set both fs.s3a.proxy.username and fs.s3a.proxy.password, or neither');
  const login = user ? `${encodeURIComponent(user)}:${encodeURIComponent(password!)}@` : '';
  const url = `${isTls ? 'https' : 'http'}://${login}${host}${port}`;
  if (!/[/@]/.test(host) && URL.canParse(url)) return url;
  throw invalidArgument("fs.s3a.proxy.host must be a host's name alone, with its port in fs.s3a.proxy.port");
}

/** The choice is made for each request, since `NO_PROXY` may name a bucket's host and not the one that grants a role. */
function divert(agent: Agent, isTls: boolean, choose: ChooseProxy, ca: string[] | undefined): void {
  const direct = agent as unknown as AgentInside;
  const sendDirectly = direct.addRequest.bind(direct);
  const proxies = new Map<string, AgentInside>();
  direct.addRequest = (request, options) => {
    const host = options.host?.includes(':') ? `[${options.host}]` : options.host;
    const url = choose(`${isTls ? 'https' : 'http'}://${host}:${options.port}`);
    if (!url) return sendDirectly(request, options);
    if (!proxies.has(url)) proxies.set(url, proxyAgentOf(url, isTls, ca));
    proxies.get(url)!.addRequest(request, {
      ...options,
      secureEndpoint: isTls,
      ca,
      // In a tunnel to an IP address, the certificate would be checked against `localhost`.
      checkServerIdentity: (_, certificate) => checkServerIdentity(options.host!, certificate),
    });
  };
}

function proxyAgentOf(url: string, isTls: boolean, ca: string[] | undefined): AgentInside {
  // The URL is not shown, since it may hold a password.
  if (!/^https?:/.test(url) || !URL.canParse(url))
    throw invalidArgument(`${FROM_ENVIRONMENT_KEY} needs the environment's proxy to be like http://host:port`);
  const Proxy = isTls
    ? (require('https-proxy-agent') as typeof SecureProxy).HttpsProxyAgent
    : (require('http-proxy-agent') as typeof PlainProxy).HttpProxyAgent;
  return new Proxy(url, { keepAlive: true, ca }) as unknown as AgentInside;
}
