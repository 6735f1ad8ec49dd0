import type { Projection } from '../../io/formats/shortcuts.js';

/** The fields that are taken from the objects at one place. */
export interface Shape {
  readonly fields: Field[];
  /** All are wanted, so an object may have only these, and in their order. */
  readonly isClosed: boolean;
}

export interface Field {
  readonly name: string;
  isOptional: boolean;
  /** Without one, an object here is parsed whole. */
  shape: Shape | undefined;
}

/** The kernel keeps a bit for each. */
const MOST_FIELDS = 64;
const MOST_DEPTH = 4;

/** Gives nothing for a projection that no shape can hold. */
export function shapeFor(wanted: Projection): Shape | undefined {
  if (wanted === true) return { fields: [], isClosed: true };
  if (wanted.size > MOST_FIELDS || wanted.has('__proto__')) return undefined;
  const fields = [...wanted].map(([name, part]) => ({
    name,
    isOptional: false,
    shape: part === true ? undefined : shapeFor(part),
  }));
  return { fields, isClosed: false };
}

/** Widens `shape` to take in the value too, as far as that can be done. */
export function learnShape(shape: Shape, value: unknown, depth = 1): void {
  if (!isObject(value)) return;
  if (shape.isClosed) addNames(shape.fields, Object.keys(value));
  for (const field of shape.fields) {
    if (!Object.hasOwn(value, field.name)) field.isOptional = true;
    else if (isObject(value[field.name]) && depth < MOST_DEPTH)
      learnShape((field.shape ??= shapeFor(true)!), value[field.name], depth + 1);
  }
}

function addNames(fields: Field[], names: readonly string[]): void {
  const isNew = fields.length === 0;
  let next = 0;
  for (const name of names) {
    const index = fields.findIndex((field) => field.name === name);
    if (name === '__proto__') return;
    if (index < 0 ? fields.length >= MOST_FIELDS : index < next && !fields[index]!.isOptional) return;
    // Optional fields that had not been seen together may have been put in the wrong order.
    if (index >= 0 && index < next) fields.splice(--next, 0, ...fields.splice(index, 1));
    if (index < 0) fields.splice(next, 0, { name, isOptional: !isNew, shape: undefined });
    next = Math.max(next, index) + 1;
  }
}

function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
