import { createRequire } from 'node:module';
import { join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { KindlingError, messageOf } from '../common/errors.js';
import { OWN_DIRECTORY } from '../common/own-files.js';
import { localFileOf } from './file-mapping.js';
import { exportsOf } from './worker-files/loaded-files.js';
import { type Box, topLevelVariable } from './worker-files/top-level.js';

/** Something that a worker loads for itself. */
export interface ModuleId {
  /**
   * `own` is a file of Kindling, wherever the worker's copy is. `deferred` is one that a closure loads while it runs.
   * `worker` is one with `'use worker'`; `export` and `variable` lead into such a file, or into one that it imports.
   */
  readonly kind: 'global' | 'builtin' | 'commonjs' | 'module' | 'own' | 'deferred' | 'worker' | 'export' | 'variable';
  /** A `node:` module's name, or a file's path on the driver. */
  readonly id: string;
}

/** A value, named by its module and the properties that lead to it. */
export interface Reference extends ModuleId {
  readonly path: readonly string[];
}

const load = createRequire(import.meta.url);
const references = new WeakMap<WeakKey, Reference>();
const values = new Map<string, unknown>();
const imported = new Map<string, unknown>();
const prepared = new Set<string>();

type Modules = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

/** Called by the bundle, with the exports of each module in it, so that they are found without loading or parsing anything. */
export function registerBundledModules(modules: Modules): Modules {
  for (const [id, exports] of Object.entries(modules)) {
    imported.set(id, exports);
    for (const [name, value] of Object.entries(exports)) {
      if (Object(value) === value) references.set(value as object, { kind: 'own', id, path: [name] });
    }
  }
  return modules;
}

export function esModuleId(file: string): ModuleId {
  return file.startsWith(OWN_DIRECTORY)
    ? { kind: 'own', id: relative(OWN_DIRECTORY, file) }
    : { kind: 'module', id: file };
}

export function keyOf({ kind, id, path }: ModuleId & Partial<Reference>): string {
  return JSON.stringify([kind, id, path]);
}

export function referenceOf(key: string): Reference {
  const [kind, id, path] = JSON.parse(key) as [Reference['kind'], string, string[]];
  return { kind, id, path };
}

export function isOfPackage(reference: Reference | undefined): reference is Reference {
  return reference?.kind === 'module' || reference?.kind === 'commonjs';
}

/** Whether it leads into Node or Kindling, and so into neither the project nor a package. */
export function isOfPlatform({ kind }: Reference): boolean {
  return kind === 'own' || kind === 'global' || kind === 'builtin';
}

export function isUniqueSymbol(value: unknown): value is symbol {
  return typeof value === 'symbol' && Symbol.keyFor(value) === undefined;
}

export function knownReference(value: WeakKey): Reference | undefined {
  return references.get(value);
}

/** The first reference to a value stands. Asking for it later gives the very value, never a second copy of its module. */
export function rememberReference(value: unknown, reference: Reference): Reference {
  values.set(keyOf(reference), value);
  const hasIdentity = Object(value) === value || isUniqueSymbol(value);
  if (hasIdentity && !references.has(value as WeakKey)) references.set(value as WeakKey, reference);
  return reference;
}

/** Loads ES modules ahead of `resolveReference`, which cannot wait. */
export async function importModules(modules: readonly ModuleId[]): Promise<void> {
  await prepareProjectFiles(modules);
  for (const module of modules) {
    if ((module.kind !== 'module' && module.kind !== 'own') || imported.has(module.id)) continue;
    try {
      imported.set(module.id, await import(pathToFileURL(pathOf(module)).href));
    } catch (error) {
      throw cannotLoad(module, error);
    }
  }
}

/** Worker files come first, since they set up the packages that other code uses. */
async function prepareProjectFiles(modules: readonly (ModuleId & Partial<Reference>)[]): Promise<void> {
  const pending = modules.filter((each) => /^(worker|deferred)$/.test(each.kind) && !prepared.has(keyOf(each)));
  if (pending.length === 0) return;
  const { loadWorkerFiles, prepareFor } = await import('./loading/worker-loader.js');
  for (const { id, path } of pending) if (path) await prepareFor(path[0]!, localFileOf(id));
  await loadWorkerFiles(pending.filter(({ kind }) => kind === 'worker').map(pathOf));
  for (const module of pending) prepared.add(keyOf(module));
}

/** What `reference` leads to at this moment, which may be nothing. */
export function currentValueOf(reference: Reference): unknown {
  let value = rootOf(reference);
  for (const name of reference.path) value = (value as Record<string, unknown> | undefined)?.[name];
  return value;
}

/** The variable itself, so that a function sees what is assigned to it later. */
export function variableAt(reference: Reference): Box {
  if (reference.kind === 'variable') return topLevelVariable(pathOf(reference), reference.path[0]!);
  const exported = rootOf(reference) as Record<string, unknown>;
  return {
    get value() {
      return exported[reference.path[0]!];
    },
  };
}

export function resolveReference(reference: Reference): unknown {
  const key = keyOf(reference);
  if (values.has(key)) return values.get(key);
  const value = currentValueOf(reference);
  if (value === undefined) {
    const hint =
      "What the driver sets there stays on the driver; set it in a 'use worker' file, or repeat it in sc.onWorkerStart";
    throw new KindlingError(
      'NOT_SERIALIZABLE',
      `${reference.id} has no ${reference.path.join('.')} in the worker. ${hint}`,
    );
  }
  rememberReference(value, reference);
  return value;
}

function rootOf(module: Reference): unknown {
  if (module.kind === 'global') return globalThis;
  if (module.kind === 'variable') return { [module.path[0]!]: variableAt(module).value };
  try {
    if (module.kind === 'export') {
      const exported = exportsOf(pathOf(module)) ?? (load(pathOf(module)) as unknown);
      // To an importer, the whole of a CommonJS file is its default export.
      return module.path[0] === 'default' && !('default' in Object(exported)) ? { default: exported } : exported;
    }
    if (module.kind === 'builtin') return load(`node:${module.id}`);
    return (module.kind === 'commonjs' ? undefined : imported.get(module.id)) ?? load(pathOf(module));
  } catch (error) {
    throw cannotLoad(module, error);
  }
}

function pathOf({ kind, id }: ModuleId): string {
  return kind === 'own' ? join(OWN_DIRECTORY, id) : localFileOf(id);
}

function cannotLoad({ id }: ModuleId, cause: unknown): KindlingError {
  return new KindlingError('NOT_SERIALIZABLE', `A worker could not load ${id}: ${messageOf(cause)}`, { cause });
}
