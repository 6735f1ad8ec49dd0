import { existsSync } from 'node:fs';
import { storageLevelNamed } from '../../rdd/storage-level.js';
import type { BlockCache } from '../cache/block-cache.js';
import { readChunks, withTransferFile, writeChunks } from '../cache/disk-blocks.js';
import type { Channel } from '../channel.js';
import type { BlockPeers } from '../environment.js';
import type { JvmLink } from './jvm-link.js';
import type { DriverApi, Placement, WorkerApi } from './protocol.js';

/** A copy made for one reader should not take the JVM's memory from shuffles. */
const FOR_A_READER: Placement = { copies: 1, useMemory: false, useDisk: true };

/** Cached blocks move between workers through Spark's block manager, which also keeps the second copies. */
export class SparkPeers implements BlockPeers {
  private readonly link: JvmLink;
  private readonly driver: Channel<WorkerApi, DriverApi>;
  private readonly tempDirectory: string;

  constructor(link: JvmLink, driver: Channel<WorkerApi, DriverApi>, tempDirectory: string) {
    this.link = link;
    this.driver = driver;
    this.tempDirectory = tempDirectory;
  }

  fetch(block: string): Promise<Iterable<Uint8Array> | undefined> {
    return withTransferFile(this.tempDirectory, async (path) => {
      const get = async (): Promise<boolean> => (await this.link.request({ kind: 'getBlock', block, path })).isDone!;
      const isFound = (await get()) || ((await this.driver.call('offerBlock', block)) && (await get()));
      return isFound ? readChunks(path) : undefined;
    });
  }

  replicate(block: string, level: string, chunks: Iterable<Uint8Array>): Promise<void> {
    const { replication: copies, useMemory, useDisk } = storageLevelNamed(level)!;
    return withTransferFile(this.tempDirectory, async (path) => {
      writeChunks(path, chunks);
      const { isDone, error } = await this.link.request({ kind: 'putBlock', block, path, copies, useMemory, useDisk });
      const message = `Block ${block} has no second copy: ${error ?? 'no other executor had room for it'}`;
      if (!isDone) this.driver.notify('log', { level: 'warn', message, onceKey: 'no second copy' });
    });
  }

  report(block: string, memoryBytes: number, diskBytes: number): void {
    this.link.send({ kind: 'holds', block, memoryBytes, diskBytes });
  }

  /** Hands a block from memory or this executor's disk to the block manager, for a worker that asked. */
  offer(block: string, cache: BlockCache): Promise<boolean> {
    return withTransferFile(this.tempDirectory, async (exported) => {
      const path = cache.exportTo(exported, block) ? exported : cache.disk.pathOf(block);
      return existsSync(path) && (await this.link.request({ kind: 'putBlock', block, path, ...FOR_A_READER })).isDone!;
    });
  }
}
