import dns from 'node:dns';
import { type Conf, confList } from '../../../common/conf.js';
import { invalidArgument } from '../../../common/errors.js';
import { parseAddress } from './name-nodes.js';

export const HOST_MAP_KEY = 'kindling.webhdfs.host.map';
/** As long as Hadoop's client avoids one. */
const AVOIDED_MS = 10 * 60_000;

/** Where DataNodes are reached, and which have failed of late. */
export class DataNodes {
  private readonly hostMap: Map<string, string>;
  /** Until when each is avoided, under every name by which a NameNode may know it. */
  private readonly failed = new Map<string, number>();

  constructor(conf: Conf) {
    this.hostMap = new Map(
      confList(conf, HOST_MAP_KEY).map((entry) => {
        const [from, to] = entry.split('=');
        if (from && to && URL.canParse(`http://${to}`) && !to.includes('/')) return [from.toLowerCase(), to];
        throw invalidArgument(`${HOST_MAP_KEY} must be like 'node1=10.0.0.5,node2:9864=localhost:19864', got ${entry}`);
      }),
    );
  }

  originOf(named: URL): URL {
    const mapped = this.hostMap.get(named.host) ?? this.hostMap.get(named.hostname) ?? this.hostMap.get('*');
    if (mapped === undefined) return named;
    const { host, port = named.port } = parseAddress(mapped);
    return new URL(`${named.protocol}//${host}:${port}`);
  }

  /** A redirect gives a host name, but a NameNode looks up an exclusion by its IP address. `known` are those that it gave. */
  async avoid(named: URL, known: readonly string[]): Promise<void> {
    const addresses = known.length > 0 ? known : await addressesOf(this.originOf(named).hostname);
    // A NameNode takes what follows a colon for a port.
    const host = named.hostname.includes(':') ? [] : [named.hostname];
    for (const name of [...host, ...addresses]) this.failed.set(name, Date.now() + AVOIDED_MS);
  }

  /** For `excludedatanodes`. */
  get excluded(): string | undefined {
    for (const [name, until] of this.failed) if (until < Date.now()) this.failed.delete(name);
    return [...this.failed.keys()].join(',') || undefined;
  }

  forgive(): void {
    this.failed.clear();
  }
}

function addressesOf(host: string): Promise<string[]> {
  return new Promise((resolve) =>
    dns.lookup(host, { all: true, family: 4 }, (error, found) =>
      resolve(error ? [] : found.map(({ address }) => address)),
    ),
  );
}
