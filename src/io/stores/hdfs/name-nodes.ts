import { type Conf, confList, confText } from '../../../common/conf.js';
import { invalidArgument } from '../../../common/errors.js';
import { type PathParts, splitUserPath } from '../../paths/path.js';

const RPC_KEY = 'dfs.namenode.rpc-address';
const DEFAULT_RPC_PORT = '8020';

interface Address {
  readonly host: string;
  readonly port?: string;
}

/** The HTTP origins of the NameNodes, or of the gateway, that serve a path's authority. */
export function nameNodesOf({ scheme, authority }: PathParts, conf: Conf): URL[] {
  const isTls =
    scheme === 'swebhdfs' || (scheme === 'hdfs' && confText(conf, 'dfs.http.policy')?.toUpperCase() === 'HTTPS_ONLY');
  const protocol = isTls ? 'https' : 'http';
  const webKey = `dfs.namenode.${protocol}-address`;
  const written = parseAddress(authority);

  function originOf({ host, port = isTls ? '9871' : '9870' }: Address): URL {
    const origin = `${protocol}://${host}:${port}`;
    if (host !== '' && URL.canParse(origin)) return new URL(origin);
    throw invalidArgument(
      authority === ''
        ? `A path that starts ${scheme}:/// needs fs.defaultFS, in conf or HADOOP_CONF_DIR; or name the host: ${scheme}://HOST/…`
        : `${scheme}://${authority} leads to ${origin}, which is not a valid address`,
    );
  }

  /** `suffix` is empty, `.nameservice` or `.nameservice.namenode`. */
  function configured(suffix: string): URL {
    const web = parseAddress(conf[webKey + suffix] ?? '');
    const rpc = parseAddress(conf[RPC_KEY + suffix] ?? '');
    const host = [web.host, rpc.host].find((each) => each !== '' && each !== '0.0.0.0' && each !== '[::]');
    if (suffix !== '' && host === undefined && web.port === undefined)
      throw invalidArgument(`${scheme}://${authority} needs ${webKey}${suffix}, in conf or HADOOP_CONF_DIR`);
    return originOf({ host: host ?? written.host, port: web.port });
  }

  // A name service has no port, but may be written with the default one.
  const hasDefaultPort = written.port === DEFAULT_RPC_PORT;
  const service = hasDefaultPort ? written.host : authority;
  const members = confList(conf, `dfs.ha.namenodes.${service}`);
  if (members.length > 0) return members.map((member) => configured(`.${service}.${member}`));
  // With a port and no address of its own, it is a host that has the service's name.
  const isAddressed = !hasDefaultPort || [webKey, RPC_KEY].some((key) => confText(conf, `${key}.${service}`));
  if (isAddressed && confList(conf, 'dfs.nameservices').includes(service)) return [configured(`.${service}`)];
  if (scheme !== 'hdfs') return [originOf(written)];
  const memberKey = Object.keys(conf).find(
    (key) => key.startsWith(`${RPC_KEY}.`) && isSameServer(written, parseAddress(conf[key]!)),
  );
  if (memberKey) return [configured(memberKey.slice(RPC_KEY.length))];
  return [describesCluster(conf, written) ? configured('') : originOf({ host: written.host })];
}

/** The configuration of one cluster must not send the paths of another to it. */
function describesCluster(conf: Conf, written: Address): boolean {
  const defaultFs = splitUserPath(confText(conf, 'fs.defaultFS') ?? 'file:/');
  const known = [confText(conf, RPC_KEY), defaultFs.scheme === 'hdfs' && defaultFs.authority].filter((each) => !!each);
  return (
    written.host === '' || known.length === 0 || known.some((each) => isSameServer(written, parseAddress(`${each}`)))
  );
}

function isSameServer(a: Address, b: Address): boolean {
  const [first, second] = [a, b].map(({ host }) => `${host === '127.0.0.1' ? 'localhost' : host.toLowerCase()}.`);
  // One may be the short form of the other.
  const isSameHost = first!.startsWith(second!) || second!.startsWith(first!);
  return isSameHost && (a.port === undefined || b.port === undefined || a.port === b.port);
}

export function parseAddress(text: string): Address {
  const [, host = '', port] = /^(.*?)(?::(\d+))?$/s.exec(text.trim())!;
  return { host, port };
}
