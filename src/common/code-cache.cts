// Node 20 compiles every module anew in every process, which was a fifth of a small job's processor time.
// This file stays outside the bundle, which it loads.
import fs = require('node:fs');
import path = require('node:path');
import v8 = require('node:v8');
import vm = require('node:vm');
import zlib = require('node:zlib');

/** Inside the package, so that whoever can write it could change the code anyway. */
const DIRECTORY = path.join(__dirname, '../../.cache');
/** Each version of Node and each `workerMemory` needs its own. */
const MOST_ENTRIES = 24;
const CHECKSUM_BYTES = 4;

const unsaved = new Map<string, { script: vm.Script; tag: number }>();

/** Runs a CommonJS file that needs nothing but what `scope` names, and gives its exports. */
function runCached(file: string, scope: Readonly<Record<string, unknown>> = {}): unknown {
  const bytes = fs.readFileSync(file);
  const tag = v8.cachedDataVersionTag();
  // The engine itself compares only the length of the source.
  const entry = path.join(DIRECTORY, `${path.basename(file)}-${zlib.crc32(bytes)}-${tag}-${buildOfNode()}`);
  const source = `(function (${['module', 'exports', ...Object.keys(scope)].join()}) {${bytes.toString()}\n})`;
  const script = new vm.Script(source, { filename: file, cachedData: readEntry(entry) });
  if (script.cachedDataRejected !== false) unsaved.set(entry, { script, tag });
  const module = { exports: {} };
  (script.runInThisContext() as (...values: unknown[]) => void)(module, module.exports, ...Object.values(scope));
  return module.exports;
}

/** Call it after some work, so that the functions which that compiled are kept too. */
function saveCompiledCode(): void {
  for (const [entry, { script, tag }] of unsaved) {
    // A flag has been set since, and the next start would refuse the code.
    if (tag !== v8.cachedDataVersionTag()) continue;
    try {
      fs.mkdirSync(DIRECTORY, { recursive: true });
      const [temporary, checksum] = [`${entry}.${process.pid}`, Buffer.alloc(CHECKSUM_BYTES)];
      fs.accessSync(DIRECTORY, fs.constants.W_OK);
      const code = script.createCachedData();
      checksum.writeUInt32LE(zlib.crc32(code));
      fs.writeFileSync(temporary, Buffer.concat([checksum, code]));
      fs.renameSync(temporary, entry);
      removeOldest();
    } catch {
      // The package may be read-only, and then each start compiles.
    }
  }
  unsaved.clear();
}

/** The engine takes the code of another build of Node with the same tag, such as 20.19 under 20.20, and then runs it wrongly. */
function buildOfNode(): string {
  const { size, mtimeMs } = fs.statSync(process.execPath, { throwIfNoEntry: false }) ?? {};
  return `${process.version}-${zlib.crc32(JSON.stringify([process.versions, process.arch, process.execPath, size, mtimeMs]))}`;
}

/** The engine would crash on a damaged one. */
function readEntry(entry: string): Buffer | undefined {
  try {
    const bytes = fs.readFileSync(entry);
    const code = bytes.subarray(CHECKSUM_BYTES);
    return bytes.readUInt32LE() === zlib.crc32(code) ? code : undefined;
  } catch {
    return undefined;
  }
}

function removeOldest(): void {
  const files = fs.readdirSync(DIRECTORY).map((name) => path.join(DIRECTORY, name));
  const entries = files.map((file) => ({ file, time: fs.statSync(file).mtimeMs })).sort((a, b) => b.time - a.time);
  for (const { file } of entries.slice(MOST_ENTRIES)) fs.rmSync(file, { force: true });
}

export = { runCached, saveCompiledCode };
