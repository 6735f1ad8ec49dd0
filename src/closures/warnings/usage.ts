import { sourceOf } from '../../serde/values/prototypes.js';
import { declarationOf } from '../syntax/declarations.js';
import { isOfPlatform, knownReference, type Reference } from '../references.js';
import type { Step } from '../refusal.js';
import { originOf } from '../scripts.js';
import { describePosition, positionAt } from '../source-maps.js';
import { OwnValue } from '../worker-files/own-values.js';
import type { Doubt } from './doubts.js';

/** A value that workers load for themselves, as the driver had it. */
export interface Loaded {
  readonly reference: Reference;
  readonly value: unknown;
  /** What the user calls it. */
  readonly name: string;
}

const setups: Usage[] = [];

/** What the user's functions in one snapshot use. It stays on the driver. */
export class Usage {
  /** The text of each function that is sent. */
  readonly sources = new Set<string>();
  readonly loaded: Loaded[] = [];
  readonly doubts: Doubt[] = [];
  /** By prototype, the way to the first instance that is copied. */
  readonly instances = new Map<object, Step | undefined>();

  get isEmpty(): boolean {
    return this.sources.size + this.loaded.length === 0;
  }

  addFunction(fn: object, variables: readonly { name: string; isUnset?: boolean }[]): void {
    this.sources.add(sourceOf(fn));
    for (const { name, isUnset } of variables) {
      if (!isUnset) continue;
      const message = `${nameWithPlace(fn, name)} had no value yet when an operator took the function that uses it, so workers see undefined. Declare it before the operator is called`;
      this.doubts.push({ message });
    }
  }

  addDoubtful(fn: object, name: string): void {
    const message = `Cannot tell whether the functions that use ${nameWithPlace(fn, name)} share one variable or have one each, so a task may get it wrong. Keep it in an object: const state = { ${name} }`;
    this.doubts.push({ message });
  }

  addLoaded(reference: Reference, value: unknown, name = reference.path.at(-1) ?? ''): void {
    if (!isOfPlatform(reference)) this.loaded.push({ reference, value, name });
  }

  /** Of a whole module that workers load, a function uses only the members that it names. */
  addMembers(sent: unknown, members: readonly string[] = []): void {
    const isOwn = sent instanceof OwnValue;
    const module = (isOwn ? sent.value : sent) as Record<string, unknown>;
    const reference = isOwn ? sent.reference : Object(sent) === sent ? knownReference(module) : undefined;
    if (!reference || reference.path.length > 0 || isOfPlatform(reference)) return;
    for (const name of members) this.addLoaded({ ...reference, path: [name] }, module[name], name);
  }
}

export function noteSetup(usages: readonly Usage[]): void {
  setups.push(...usages);
}

/** Those of the `onWorkerStart` functions. */
export function setupUsages(): readonly Usage[] {
  return setups;
}

function nameWithPlace(fn: object, name: string): string {
  const declaration = declarationOf(fn, name);
  return declaration ? `${name} (${describePosition(positionAt(originOf(fn)!.script, declaration.start))})` : name;
}
