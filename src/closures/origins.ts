import { Module } from 'node:module';
import { types } from 'node:util';
import { ownValue, temporalTypeOf } from '../serde/values/prototypes.js';
import type { FreeName } from './syntax/analyze.js';
import { findExport } from './es-modules.js';
import { findInCommonJsFile, findInLoadedModules } from './loaded-modules.js';
import { esModuleId, knownReference, type Reference, rememberReference } from './references.js';
import { isPackageFile, originOf } from './scripts.js';
import { findInWorkerFiles } from './worker-files/file-values.js';

export function isFromNode(fn: object): boolean {
  return originOf(fn)?.script.url.startsWith('node:') ?? false;
}

/** How a worker can load `value` for itself, if it can. */
export function findReference(value: WeakKey): Reference | undefined {
  const known = knownReference(value);
  if (known) return known;
  const found =
    findInLoadedModules(value) ??
    findInWorkerFiles(value) ??
    (typeof value === 'function' ? findInOwnFile(value) : undefined);
  return found && rememberReference(value, found);
}

function findInOwnFile(fn: object): Reference | undefined {
  const { script, location } = originOf(fn) ?? {};
  if (!script?.file || !location || !isPackageFile(script.file)) return undefined;
  // A polyfill exports its classes only as members of `Temporal`.
  const type = temporalTypeOf(Object(ownValue(fn, 'prototype')) as object);
  const module = script.isModule ? esModuleId(script.file) : ({ kind: 'commonjs', id: script.file } as const);
  if (type) return { ...module, path: ['Temporal', type] };
  return script.isModule ? findExport(script, location, fn) : findInCommonJsFile(script.file, fn);
}

/**
 * A module's namespace, or what a transpiler put in its place. Only the members that a function names are sent:
 * the module may well export things that cannot be.
 */
export function isImportObject(
  { name, members }: Pick<FreeName, 'name' | 'members'>,
  value: unknown,
): value is Record<string, unknown> {
  if (Object(value) !== value) return false;
  const object = value as object;
  if (/^__(vi|vite_ssr)_import_\d+__$/.test(name) || types.isModuleNamespaceObject(object)) return true;
  if (types.isProxy(object) || typeof object === 'function') return false;
  if (Object.hasOwn(object, '__esModule') || ownValue(object, Symbol.toStringTag) === 'Module') return true;
  if (object instanceof Module) return members !== undefined;
  const isGetter = (member: string): boolean => Object.getOwnPropertyDescriptor(object, member)?.get !== undefined;
  return Object.hasOwn(object, 'default') && (name.startsWith('import_') || (members?.some(isGetter) ?? false));
}
