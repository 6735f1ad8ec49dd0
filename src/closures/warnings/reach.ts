import { types } from 'node:util';
import { KiB } from '../../common/sizes.js';
import { isBuiltInPrototype, isNative, ownValue, sourceOf } from '../../serde/values/prototypes.js';
import { analyze } from '../syntax/analyze.js';
import { type Declaration, declarationOf, topLevelDeclarations } from '../syntax/declarations.js';
import { readBindings } from '../inspector.js';
import { findReference, isImportObject } from '../origins.js';
import { isOfPackage, isOfPlatform } from '../references.js';
import { isOwnCode, isPackageFile, originOf, type Script, scriptByFile, textOf } from '../scripts.js';
import { fileBehind, isGenerated } from '../worker-files/file-values.js';
import { isLoadedByWorkers, packageFilesOf } from '../worker-files/worker-files.js';
import type { Route } from './doubts.js';
import type { Loaded } from './usage.js';

/** A variable or export that workers have for themselves. */
export interface Reached extends Route {
  readonly name: string;
  readonly value: unknown;
  /** Where it is declared, if that is known. */
  readonly script: Script | undefined;
  declaration(): Declaration | undefined;
}

/** Each function costs a millisecond, so only small packages are looked into. */
const MOST_FUNCTIONS = { project: 200, package: 12 };
const LONGEST_PACKAGE_FILE = 32 * KiB;
const LONGEST_PACKAGE_FUNCTION = 2 * KiB;
const MOST_MEMBERS = 50;
const MOST_PROPERTY_STEPS = 2;

/** All that a task can reach from one value that workers load for themselves, as far as is cheap to tell. */
export class Reach {
  readonly root: Loaded;
  readonly values: Reached[] = [];
  /** The text of each function. */
  readonly sources = new Set<string>();
  /** The files of packages. */
  readonly packageFiles = new Set<string>();
  /** Whether it holds every function of a package that could change what it reached there. */
  isWhole = true;
  private readonly visited = new Set<unknown>();
  private readonly left = { ...MOST_FUNCTIONS };

  constructor(root: Loaded) {
    this.root = root;
    this.visitReference(root);
  }

  private visitReference({ reference, value, name }: Loaded): void {
    const isProject = reference.kind === 'export' || reference.kind === 'variable';
    const exporter = isProject && Object(value) === value ? findReference(value as object) : reference;
    if (isOfPackage(exporter)) this.packageFiles.add(exporter.id);
    // The members that are used of a whole module are listed by themselves.
    if (reference.path.length === 0 && typeof value !== 'function') return;
    const script = isProject ? scriptByFile(reference.id) : undefined;
    const declared = reference.path.length === 1 ? reference.path[0]! : name;
    const declaration = (): Declaration | undefined => script && topLevelDeclarations(script).get(declared);
    for (const each of new Set([name, declared]))
      this.values.push({ reference, steps: [], name: each, value, script, declaration });
    this.visit({ reference, steps: [] }, value, 0);
  }

  private visit(route: Route, value: unknown, depth: number): void {
    if (Object(value) !== value || types.isProxy(value) || this.visited.has(value)) return;
    this.visited.add(value);
    if (typeof value === 'function') return this.visitFunction(route, value);
    const prototype = Object.getPrototypeOf(value) as object | null;
    const keys = depth < MOST_PROPERTY_STEPS && !ArrayBuffer.isView(value) ? Object.keys(value as object) : [];
    if (prototype && !isBuiltInPrototype(prototype))
      return this.visit(along(route, 'constructor'), ownValue(prototype, 'constructor'), depth);
    if (keys.length <= MOST_MEMBERS)
      for (const key of keys) this.visit(along(route, key), ownValue(value as object, key), depth + 1);
  }

  private visitFunction(route: Route, fn: object): void {
    const script = isNative(fn) ? undefined : originOf(fn)?.script;
    if (!script?.file || isOwnCode(script)) return;
    const source = sourceOf(fn);
    const isPackage = isPackageFile(script.file);
    if (isPackage) this.packageFiles.add(script.file);
    // What a package made, such as a schema, may hold any function of the file that asked for it.
    const isHeld = route.steps.every((step) => typeof step === 'string');
    if (isPackage && isHeld && (route.steps.at(-1) === 'constructor' || !isOfPackage(findReference(fn))))
      for (const file of packageFilesOf(route.reference.id)) this.packageFiles.add(file);
    const isLarge =
      isPackage && (source.length > LONGEST_PACKAGE_FUNCTION || textOf(script).length > LONGEST_PACKAGE_FILE);
    if (isLarge || this.left[isPackage ? 'package' : 'project']-- <= 0) return void (this.isWhole = false);
    this.sources.add(source);
    const freeNames = analyze(source).freeNames;
    const bindings = readBindings(
      fn,
      freeNames.map(({ name }) => name),
    );
    for (const free of freeNames) {
      const { name } = free;
      if (!bindings.has(name)) continue;
      const { value } = bindings.get(name)!;
      const isLoaded = isLoadedByWorkers(script.file);
      if (isLoaded && isImportObject(free, value)) this.visitMembers(value, free.members ?? []);
      else if (isGenerated(name)) continue;
      else if (isLoaded && declarationOf(fn, name)?.isTopLevel) this.visitTopLevel(script, name, value);
      else this.visitVariable(along(route, { variable: name }), name, value, script, () => declarationOf(fn, name));
    }
  }

  private visitMembers(standIn: Record<string, unknown>, members: readonly string[]): void {
    const id = fileBehind(standIn);
    for (const name of members) {
      const value = standIn[name];
      const reference = id
        ? ({ kind: 'export', id, path: [name] } as const)
        : Object(value) === value && findReference(value as object);
      if (reference && !isOfPlatform(reference)) this.visitReference({ reference, value, name });
    }
  }

  private visitTopLevel(script: Script, name: string, value: unknown): void {
    this.visitReference({ reference: { kind: 'variable', id: script.file!, path: [name] }, value, name });
  }

  private visitVariable(
    route: Route,
    name: string,
    value: unknown,
    script: Script,
    declaration: Reached['declaration'],
  ): void {
    this.values.push({ ...route, name, value, script, declaration });
    this.visit(route, value, 0);
  }
}

function along({ reference, steps }: Route, step: Route['steps'][number]): Route {
  return { reference, steps: [...steps, step] };
}
