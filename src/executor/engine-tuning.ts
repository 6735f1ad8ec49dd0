import { setFlagsFromString } from 'node:v8';

/** Six times the default. A loop over records still gets there within a few batches. */
const BYTECODE_BETWEEN_TICKS = 400_000;

/** Node 20 has only the costly optimiser, and spent a tenth of a job's time on code that runs once a batch. Other engines refuse the flag. */
export const ENGINE_FLAGS = process.versions.v8.startsWith('11.3.')
  ? [`--interrupt-budget=${BYTECODE_BETWEEN_TICKS}`]
  : [];

/** For a worker whose Node may not be the driver's. */
export function setEngineFlags(): void {
  for (const flag of ENGINE_FLAGS) setFlagsFromString(flag);
}
