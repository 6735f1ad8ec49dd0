import { restore } from './captured.js';
import { registerClass, registeredPrototype } from './class-registry.js';
import { takeSnapshot } from './closure-writer.js';
import { packSnapshot, unpackSnapshot } from './snapshot.js';

const definitions = new WeakMap<object, Uint8Array>();

/** What a process that lacks the class needs to rebuild its instances. */
export function definitionOf(prototype: object): Uint8Array {
  let definition = definitions.get(prototype);
  if (!definition) {
    const subject = `the class of a record, ${prototype.constructor?.name || '(anonymous)'},`;
    definitions.set(prototype, (definition = packSnapshot(takeSnapshot(prototype, subject).snapshot)));
  }
  return definition;
}

export function prototypeById(id: string, definition: Uint8Array | undefined): object | undefined {
  let prototype = registeredPrototype(id);
  if (!prototype && definition) {
    prototype = restore(unpackSnapshot(definition), { keepClasses: true }) as object;
    registerClass(id, prototype);
  }
  if (prototype && definition && !definitions.has(prototype)) definitions.set(prototype, Buffer.from(definition));
  return prototype;
}
