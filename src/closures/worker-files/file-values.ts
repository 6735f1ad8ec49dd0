import { types } from 'node:util';
import { isBuiltInPrototype, isNative, ownValue } from '../../serde/values/prototypes.js';
import { isClassLike } from '../class-registry.js';
import { topLevelDeclarations } from '../syntax/declarations.js';
import { driverFileOf, localFileOf } from '../file-mapping.js';
import { readBindings } from '../inspector.js';
import { PerWorker } from '../per-worker.js';
import { isUniqueSymbol, type Reference } from '../references.js';
import { originOf, type Script, scriptByFile } from '../scripts.js';
import { exportsOf, showsExportsOf } from './loaded-files.js';
import { noteWitness } from './top-level.js';
import { findFilesOfWorkers, isLoadedByWorkers, keepsOwnVariables } from './worker-files.js';

/** How far inside a top-level object, and among how many of its members, a schema or a function is looked for. */
const DEEPEST_MEMBER = 3;
const MOST_MEMBERS = 1000;

/** A value may have a name in several files, when one exports what another made. */
const names = new WeakMap<WeakKey, Reference[]>();
const indexedExports = new WeakSet<object>();
const indexedScripts = new WeakSet<Script>();
let files: readonly string[] = [];

/** Learns what the files that workers load call their values. A job without such files parses nothing. */
export function indexFilesOfWorkers(): void {
  files = findFilesOfWorkers();
  for (const file of files) {
    const exported = exportsOf(file) as Record<string, unknown> | undefined;
    if (!exported || Object(exported) !== exported || indexedExports.has(exported)) continue;
    const id = driverFileOf(file);
    const script = scriptByFile(file);
    addName(exported, { kind: 'export', id, path: [] }, DEEPEST_MEMBER);
    try {
      for (const name of Object.keys(exported)) {
        if (script && topLevelDeclarations(script).get(name)?.writes.length) continue;
        addName(exported[name], { kind: 'export', id, path: [name] }, 0);
      }
      indexedExports.add(exported);
    } catch {
      // The file is still running, and an export is not yet set.
    }
  }
}

/** A function shows the variables of its file that are not exported. */
function indexScopeOf(fn: object): void {
  const script = files.length > 0 && !isNative(fn) ? originOf(fn)?.script : undefined;
  if (!script?.file || !isLoadedByWorkers(script.file) || indexedScripts.has(script)) return;
  indexedScripts.add(script);
  noteWitness(script.file, fn);
  const constants = [...topLevelDeclarations(script)]
    .filter(([name, { isImport, writes }]) => !isImport && writes.length === 0 && !isGenerated(name))
    .map(([name]) => name);
  for (const [name, { value }] of readBindings(fn, constants, 'outermost'))
    addName(value, { kind: 'variable', id: driverFileOf(script.file), path: [name] }, 0);
}

/** A transpiler's name, which the worker's own may spell otherwise. */
export function isGenerated(name: string): boolean {
  return /^(__[a-zA-Z]|import_)/.test(name);
}

/** What a worker calls its own `value`, if a file that it loads has one. */
export function nameInWorkers(value: WeakKey): Reference | undefined {
  return names.get(value)?.[0];
}

/** The same, if closures must get the worker's own. Of a file that is only imported, that is what must exist once. */
export function findInWorkerFiles(value: WeakKey): Reference | undefined {
  if (typeof value === 'function') indexScopeOf(value);
  const isUnique =
    typeof value === 'symbol' || value instanceof PerWorker || (typeof value === 'function' && isClassLike(value));
  return names.get(value)?.find(({ id }) => isUnique || keepsOwnVariables(localFileOf(id)));
}

export function hasFilesOfWorkers(): boolean {
  return files.length > 0;
}

/** The file that workers load whose exports a transpiler's `standIn` shows. */
export function fileBehind(standIn: Record<string, unknown>): string | undefined {
  return files.find((file) => showsExportsOf(standIn, file));
}

function addName(value: unknown, reference: Reference, depth: number): void {
  if (!isUniqueSymbol(value) && Object(value) !== value) return;
  const object = value as object;
  const prototype = typeof value === 'object' && !types.isProxy(value) ? Object.getPrototypeOf(value) : undefined;
  const isData = prototype === null || (prototype !== undefined && isBuiltInPrototype(prototype as object));
  // Data inside an object may well be the driver's own, which it put there.
  if (depth === 0 || reference.path.length === 0 || !isData)
    names.set(object, [...(names.get(object) ?? []), reference]);
  if (typeof value === 'function' && !types.isProxy(value)) indexScopeOf(value);
  const keys = isData && depth < DEEPEST_MEMBER && !ArrayBuffer.isView(value) ? Object.keys(object) : [];
  if (keys.length > MOST_MEMBERS) return;
  for (const key of keys) addName(ownValue(object, key), { ...reference, path: [...reference.path, key] }, depth + 1);
}
