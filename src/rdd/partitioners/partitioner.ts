import { checkInteger } from '../../common/checks.js';
import { invalidArgument, showValue } from '../../common/errors.js';
import { hashKey } from '../../serde/keys/hash.js';

/** A partitioner with this method has something to find out before it can place keys. */
export const PREPARE = Symbol('kindling.prepare');

/** Decides which partition a key goes to. An instance travels to workers with its own fields. */
export abstract class Partitioner {
  abstract readonly numPartitions: number;

  /** An integer from 0 up to `numPartitions`, the same for equal keys. */
  abstract getPartition(key: unknown): number;

  /** Whether both place every key alike, so that no shuffle is needed between them. By default, only itself. */
  equals(other: Partitioner): boolean {
    return this === other;
  }
}

/** Places strings, booleans, `null` and 32-bit integers where Spark on the JVM does. */
export class HashPartitioner extends Partitioner {
  readonly numPartitions: number;

  constructor(numPartitions: number) {
    super();
    this.numPartitions = checkInteger('numPartitions', numPartitions, 1);
  }

  getPartition(key: unknown): number {
    return partitionOfHash(hashKey(key), this.numPartitions);
  }

  override equals(other: Partitioner): boolean {
    // A subclass may place keys in another way.
    const areOfThisClass = [this, other].every((each) => each.constructor === HashPartitioner);
    return areOfThisClass ? other.numPartitions === this.numPartitions : this === other;
  }
}

export function partitionOfHash(hash: number, count: number): number {
  const remainder = (hash % count) | 0;
  return remainder < 0 ? remainder + count : remainder;
}

export function checkPartitioner(partitioner: unknown): Partitioner {
  if (!(partitioner instanceof Partitioner))
    throw invalidArgument(`Expected a Partitioner, got ${showValue(partitioner)}`);
  checkInteger(`${partitioner.constructor.name}'s numPartitions`, partitioner.numPartitions, 1);
  return partitioner;
}

export async function preparePartitioner(partitioner: Partitioner): Promise<Partitioner> {
  await (partitioner as { [PREPARE]?: () => Promise<void> })[PREPARE]?.();
  return partitioner;
}
