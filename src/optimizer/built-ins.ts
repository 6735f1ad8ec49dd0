import { types } from 'node:util';
import { isNative, ownValue } from '../serde/values/prototypes.js';

const OBJECT_NAMES = 12;

/** All that the analysis or a rule takes to mean what the language says. */
const ASSUMED: readonly (readonly [owner: () => unknown, names: string])[] = [
  [() => globalThis, 'Number Boolean Date parseFloat parseInt'],
  [() => JSON, 'parse stringify'],
  [() => Date.prototype, 'getTime valueOf'],
  [() => Number, 'parseFloat parseInt'],
  [() => String.prototype, 'split trim indexOf slice substring'],
  [
    () => Array.prototype,
    'map flatMap forEach some every findIndex reduce filter find findLast sort toSorted slice at values',
  ],
  [() => Object.getPrototypeOf([].values()), 'next'],
  [() => RegExp.prototype, 'exec'],
];

/** Whether this process still has the engine's own built-ins. If not, its tasks run as written. */
export function areBuiltInsOriginal(): boolean {
  const isOriginal = (value: unknown, name: string): boolean =>
    typeof value === 'function' && !types.isProxy(value) && value.name === name && isNative(value);
  return (
    ASSUMED.every(([owner, names]) =>
      names.split(' ').every((name) => isOriginal(ownValue(owner() as object, name), name)),
    ) &&
    ownValue(Array.prototype, Symbol.iterator) === Array.prototype.values &&
    isOriginal(ownValue(RegExp.prototype, Symbol.split), '[Symbol.split]') &&
    isOriginal(ownValue(Date.prototype, Symbol.toPrimitive), '[Symbol.toPrimitive]') &&
    !(Symbol.split in String.prototype) &&
    !('toJSON' in Array.prototype) &&
    Reflect.ownKeys(Object.prototype).length <= OBJECT_NAMES
  );
}
