import { execFile } from 'node:child_process';
import { createHash, randomUUID } from 'node:crypto';
import { accessSync, constants, existsSync, mkdirSync, readdirSync, readFileSync, realpathSync } from 'node:fs';
import { rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { invalidArgument, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/log.js';
import { OWN_DIRECTORY } from '../../common/own-files.js';

const BRIDGE_DIRECTORY = join(OWN_DIRECTORY, '../bridge');
const HOW_TO_INSTALL = 'Install Spark 3.5 or 4 (`pip install pyspark` will do)';

export interface Installation {
  readonly home: string;
  /** Scala's and Spark's, as in `2.13-4.0.1`. */
  readonly versions: string;
}

/** Finds Spark through SPARK_HOME, else through spark-submit on the path. */
export async function findSpark(): Promise<Installation> {
  const { env } = process;
  const home = env.SPARK_HOME ? resolve(env.SPARK_HOME) : await homeOfCommand();
  const jars =
    existsSync(join(home, 'bin/spark-submit')) && existsSync(join(home, 'jars')) ? readdirSync(join(home, 'jars')) : [];
  const [, versions, major, minor] = /^spark-core_([\d.]+-(\d+)\.(\d+).*)\.jar$/m.exec(jars.join('\n')) ?? [];
  if (!versions) {
    const found = env.SPARK_HOME ? `SPARK_HOME is ${home}` : `spark-submit on the path leads to ${home}`;
    throw invalidArgument(`${found}, which is not Spark's folder: it lacks bin/spark-submit or jars/spark-core_*.jar`);
  }
  if (Number(major) * 100 + Number(minor) < 305)
    throw invalidArgument(`The Spark in ${home} is ${major}.${minor}, which is too old. ${HOW_TO_INSTALL}`);
  if (!(env.JAVA_HOME ? existsSync(join(env.JAVA_HOME, 'bin/java')) : findCommand('java')))
    throw invalidArgument('Spark needs Java, and neither JAVA_HOME nor the path leads to it. Install Java 17');
  return { home, versions };
}

/** The bridge's jar for this Spark. The first use compiles it, with the Scala compiler among Spark's own jars. */
export async function bridgeJar(
  spark: Installation,
  fallback: () => string,
  log: Logger,
  signal: AbortSignal,
): Promise<string> {
  const sources = readdirSync(BRIDGE_DIRECTORY)
    .filter((name) => name.endsWith('.scala'))
    .map((name) => join(BRIDGE_DIRECTORY, name))
    .sort();
  const digest = createHash('sha256');
  for (const source of sources) digest.update(readFileSync(source));
  const name = `kindling-bridge_${spark.versions}-${digest.digest('hex').slice(0, 12)}.jar`;
  const jar = join(cacheDirectory(name) ?? fallback(), name);
  if (existsSync(jar)) return jar;

  log.info(`Compiling the bridge for the Spark in ${spark.home}`);
  const unfinished = `${jar}.${randomUUID()}.jar`;
  try {
    const compiler = ['scala.tools.nsc.Main', '-usejavacp', '-nowarn', '-d', unfinished];
    // A run this short is over before the JVM's optimising compiler pays.
    const JAVA_TOOL_OPTIONS = `${process.env.JAVA_TOOL_OPTIONS ?? ''} -XX:TieredStopAtLevel=1`;
    const env = { ...process.env, SPARK_HOME: spark.home, JAVA_TOOL_OPTIONS };
    await promisify(execFile)(join(spark.home, 'bin/spark-class'), [...compiler, ...sources], { env, signal });
    await rename(unfinished, jar);
    return jar;
  } catch (error) {
    const { stdout = '', stderr = '' } = error as { stdout?: string; stderr?: string };
    const output =
      (stderr + stdout)
        .replace(/^Picked up .*/gm, '')
        .trim()
        .slice(0, 2000) || messageOf(error);
    throw invalidArgument(`Kindling's bridge could not be compiled for the Spark in ${spark.home}: ${output}`);
  } finally {
    await rm(unfinished, { force: true });
  }
}

async function homeOfCommand(): Promise<string> {
  const command = findCommand('spark-submit');
  if (!command) {
    throw invalidArgument(
      `A Spark master needs Spark on this machine, but SPARK_HOME is not set and spark-submit is not on the path. ${HOW_TO_INSTALL}`,
    );
  }
  const folder = dirname(realpathSync(command));
  // pip puts the commands apart from the rest, with a script that tells where that is.
  const finder = join(folder, 'find_spark_home.py');
  const found = existsSync(finder) ? await promisify(execFile)(finder).catch(() => undefined) : undefined;
  return found?.stdout.trim() ?? dirname(folder);
}

function findCommand(name: string): string | undefined {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}

/** Gives nothing if the jar is not there and cannot be put there, as for a service account with no home. */
function cacheDirectory(jarName: string): string | undefined {
  try {
    const directory = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'kindling');
    mkdirSync(directory, { recursive: true, mode: 0o700 });
    if (!existsSync(join(directory, jarName))) accessSync(directory, constants.W_OK);
    return directory;
  } catch {
    return undefined;
  }
}
