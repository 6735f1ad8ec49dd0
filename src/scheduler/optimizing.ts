import { confBoolean, confBytes } from '../common/conf.js';
import { formatBytes, KiB } from '../common/sizes.js';
import { INSPECT_KEY } from '../executor/debugger.js';
import { TableInputFormat } from '../io/formats/table/table-input-format.js';
import type { JobOptimizer, OptimizedStage, Stage } from '../optimizer/job-optimizer.js';
import { HadoopRDD, inputBytesOf } from '../rdd/kinds/hadoop-rdd.js';
import { driverOf } from '../rdd/lineage.js';
import type { RDD } from '../rdd/rdd.js';

/** Loads the optimiser for the first job that could gain by it, so that a small job starts no slower. */
export class Optimizing {
  private optimizer: JobOptimizer | undefined;

  async prepare(lineage: readonly RDD<unknown>[]): Promise<void> {
    if (!this.optimizer && !reasonToPass(lineage))
      this.optimizer ??= await load().then((loaded) => this.optimizer ?? loaded);
  }

  /** Gives nothing for a job that runs as written. */
  optimize(stages: readonly Stage[]): OptimizedStage[] | undefined {
    const isWanted =
      this.optimizer?.hasWritten(stages) || (this.optimizer && !reasonToPass(stages.flatMap(({ rdds }) => rdds)));
    return isWanted ? this.optimizer!.optimize(stages) : undefined;
  }

  async explain(stages: readonly Stage[]): Promise<string> {
    const rdds = stages.flatMap((stage) => stage.rdds);
    const reason = reasonToPass(rdds);
    if (reason && switchedOff(rdds[0]!)) return `Every function runs as written, since ${reason}`;
    const [optimizer, { explainStages }] = await Promise.all([
      this.optimizer ?? load(),
      import('../optimizer/explain.js'),
    ]);
    const text = explainStages(optimizer.optimize(stages, true));
    return reason ? `${text}\nThat is the plan for a larger input. This job runs as written, since ${reason}` : text;
  }
}

async function load(): Promise<JobOptimizer> {
  return new (await import('../optimizer/job-optimizer.js')).JobOptimizer();
}

function switchedOff(rdd: RDD<unknown>): string | undefined {
  const { conf } = driverOf(rdd).stores;
  if (!confBoolean(conf, 'kindling.optimizer', true)) return 'kindling.optimizer is false';
  if (confBoolean(conf, 'kindling.showRecords', false)) return 'kindling.showRecords asks for whole records';
  return conf[INSPECT_KEY] === undefined ? undefined : 'a debugger is attached';
}

function reasonToPass(rdds: readonly RDD<unknown>[]): string | undefined {
  const least = confBytes(driverOf(rdds[0]!).stores.conf, 'kindling.optimizer.minBytes', 512 * KiB);
  // A column that is not fetched saves requests, however small the file.
  const hasTable = rdds.some((rdd) => rdd instanceof HadoopRDD && rdd.givenFormat instanceof TableInputFormat);
  const isLarge = hasTable || rdds.reduce((total, rdd) => total + inputBytesOf(rdd), 0) >= least;
  return (
    switchedOff(rdds[0]!) ??
    (isLarge ? undefined : `its files hold less than ${formatBytes(least)} (kindling.optimizer.minBytes)`)
  );
}
