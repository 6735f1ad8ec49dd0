import { rddIdOf } from '../../executor/cache/block-id.js';
import { Channel } from '../../executor/channel.js';
import type { Frame } from '../../executor/spark/frames.js';
import type { DriverApi, Holding, WorkerApi } from '../../executor/spark/protocol.js';
import { decodeValue, encodeValue } from '../../records/batch.js';
import type { BlockSummary } from '../backend.js';
import { Timetable } from '../timetable.js';
import type { Command, WorkerAddress, WorkerNews } from './protocol.js';

type WorkerChannel = Channel<DriverApi, WorkerApi>;
type Send = (command: Command, parts: Uint8Array[]) => void;

/** The Node workers on the cluster, and the cached blocks that they hold. */
export class RemoteWorkers {
  private readonly api: Omit<DriverApi, 'offerBlock'>;
  private readonly send: Send;
  private readonly executors = new Map<string, Map<number, WorkerChannel>>();
  /** By block, then by holder. A block on disk belongs to its executor, and outlives the worker that wrote it. */
  private readonly holdings = new Map<string, Map<string, Holding & WorkerAddress>>();

  private readonly goneExecutors = new Set<string>();

  constructor(api: Omit<DriverApi, 'offerBlock' | 'bookTime'>, send: Send) {
    this.api = { ...api, bookTime: new Timetable().book };
    this.send = send;
  }

  receive(news: Frame<WorkerNews>): void {
    // Its last messages can come after Spark has given it up, and nothing sent to it would be answered.
    if (this.goneExecutors.has(news.executor)) return;
    const workers = this.executors.get(news.executor);
    if (news.kind === 'relay') return void this.channelOf(news).receive(decodeValue(news.parts[0]!));
    if (news.kind === 'holds') {
      const holders = this.holdings.get(news.block) ?? new Map();
      if (news.memoryBytes + news.diskBytes > 0) holders.set(`${news.executor} ${news.worker}`, news);
      else holders.delete(`${news.executor} ${news.worker}`);
      return void (holders.size > 0 ? this.holdings.set(news.block, holders) : this.holdings.delete(news.block));
    }
    for (const worker of news.kind === 'workerGone' ? [news.worker] : (workers?.keys() ?? [])) {
      workers?.get(worker)?.close(new Error('The worker has gone'));
      workers?.delete(worker);
    }
    if (news.kind !== 'executorGone') return;
    this.executors.delete(news.executor);
    this.goneExecutors.add(news.executor);
  }

  forgetBlob(id: string): void {
    for (const channel of this.channels()) channel.notify('forgetBlob', id);
  }

  disposeValues(): Promise<string[]>[] {
    return this.channels().map((channel) => channel.call('disposeValues'));
  }

  dropBlocks(rddId: number): void {
    const blocks = this.blocksOf(rddId);
    for (const block of blocks) this.holdings.delete(block);
    if (blocks.length > 0) for (const channel of this.channels()) channel.notify('dropBlocks', blocks);
  }

  summarize(rddId: number): BlockSummary {
    const summary = { partitions: 0, memoryBytes: 0, diskBytes: 0 };
    for (const holdings of this.blocksOf(rddId).map((block) => this.liveHoldings(block))) {
      if (holdings.length > 0) summary.partitions++;
      for (const { memoryBytes, diskBytes } of holdings) {
        summary.memoryBytes += memoryBytes;
        summary.diskBytes += diskBytes;
      }
    }
    return summary;
  }

  private channelOf({ executor, worker }: WorkerAddress): WorkerChannel {
    const workers = this.executors.get(executor) ?? new Map<number, WorkerChannel>();
    this.executors.set(executor, workers);
    if (!workers.has(worker)) {
      const api = { ...this.api, offerBlock: (id: string) => this.offerBlock(id) };
      const send = (message: object): void => this.send({ kind: 'relay', executor, worker }, [encodeValue(message)]);
      workers.set(worker, new Channel(api, send));
    }
    return workers.get(worker)!;
  }

  private async offerBlock(block: string): Promise<boolean> {
    for (const { executor, worker } of this.liveHoldings(block)) {
      const workers = this.executors.get(executor);
      const holder = workers?.get(worker) ?? [...(workers?.values() ?? [])][0];
      // If the holder dies or cannot encode the block, the asker computes it.
      if (await holder?.call('offerBlock', block).catch(() => false)) return true;
    }
    return false;
  }

  private liveHoldings(block: string): (Holding & WorkerAddress)[] {
    return [...(this.holdings.get(block)?.values() ?? [])].filter(({ executor, worker, diskBytes }) =>
      diskBytes > 0 ? this.executors.has(executor) : this.executors.get(executor)?.has(worker),
    );
  }

  private blocksOf(rddId: number): string[] {
    return [...this.holdings.keys()].filter((block) => rddIdOf(block) === rddId);
  }

  private channels(): WorkerChannel[] {
    return [...this.executors.values()].flatMap((workers) => [...workers.values()]);
  }
}
