import { invalidArgument, showValue } from '../../../common/errors.js';

const INTEGER_KINDS = ['tinyint', 'smallint', 'int', 'bigint', 'uint64'] as const;
export type IntegerKind = (typeof INTEGER_KINDS)[number];

/** `void` holds only nulls. Spark has no `uint64`, and shows it as `decimal(20,0)`. */
export type ScalarType =
  | { readonly kind: IntegerKind | 'boolean' | 'float' | 'double' | 'binary' | 'date' | 'void' }
  | { readonly kind: 'string'; readonly maxLength?: number }
  | { readonly kind: 'timestamp' | 'timestamp_ntz'; readonly hasNanos?: boolean }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number };

/** Spark SQL's types, as plain data. An `unsupported` one is refused only by a read that needs its column. */
export type DataType =
  | ScalarType
  | { readonly kind: 'array'; readonly element: DataType }
  | { readonly kind: 'map'; readonly key: DataType; readonly value: DataType }
  | { readonly kind: 'struct'; readonly fields: Schema }
  | { readonly kind: 'union'; readonly branches: readonly DataType[] }
  | { readonly kind: 'unsupported'; readonly name: string };

export interface Field {
  readonly name: string;
  readonly type: DataType;
  /** `not null` in a save's schema. */
  readonly isRequired?: boolean;
}

export type Schema = readonly Field[];

/** How deep types may nest. It keeps a cyclic record or a damaged file from exhausting the stack. */
export const MAX_DEPTH = 64;

export function isInteger({ kind }: DataType): boolean {
  return INTEGER_KINDS.includes(kind as IntegerKind);
}

export function isInstant({ kind }: DataType): boolean {
  return kind === 'date' || kind === 'timestamp' || kind === 'timestamp_ntz';
}

/** The first type within `type`, or itself, that passes `test`. */
export function findType(type: DataType, test: (type: DataType) => boolean): DataType | undefined {
  if (test(type)) return type;
  for (const child of childrenOf(type)) {
    const found = findType(child, test);
    if (found) return found;
  }
  return undefined;
}

function childrenOf(type: DataType): readonly DataType[] {
  if (type.kind === 'array') return [type.element];
  if (type.kind === 'map') return [type.key, type.value];
  if (type.kind === 'struct') return type.fields.map((field) => field.type);
  return type.kind === 'union' ? type.branches : [];
}

export function refuseUnsupported({ name, type }: Field, path: string): void {
  const found = findType(type, ({ kind }) => kind === 'unsupported');
  if (found?.kind !== 'unsupported') return;
  throw invalidArgument(
    `The column ${showValue(name)} of ${path} has the type ${found.name}, which is not supported. The option columns can leave it out of a read`,
  );
}

/** The type that holds the values of both, or `undefined` if they would be read as different kinds of value. */
export function mergeTypes(a: DataType, b: DataType, mergeScalars = widen): DataType | undefined {
  if (a.kind === 'void' || b.kind === 'void') return a.kind === 'void' ? b : a;
  if (a.kind === 'array' && b.kind === 'array') {
    const element = mergeTypes(a.element, b.element, mergeScalars);
    return element && { kind: 'array', element };
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const [key, value] = [mergeTypes(a.key, b.key, mergeScalars), mergeTypes(a.value, b.value, mergeScalars)];
    return key && value && { kind: 'map', key, value };
  }
  if (a.kind !== 'struct' || b.kind !== 'struct') return mergeScalars(a, b);
  const types = new Map(a.fields.map(({ name, type }) => [name, type]));
  for (const { name, type } of b.fields) {
    const merged = mergeTypes(types.get(name) ?? { kind: 'void' }, type, mergeScalars);
    if (!merged) return undefined;
    types.set(name, merged);
  }
  return { kind: 'struct', fields: [...types].map(([name, type]) => ({ name, type })) };
}

/** In each list, a kind holds every value of those before it. */
const WIDENINGS: readonly (readonly DataType['kind'][])[] = [
  ['tinyint', 'smallint', 'int', 'bigint'],
  ['tinyint', 'smallint', 'int', 'double'],
  ['float', 'double'],
  ['timestamp_ntz', 'timestamp'],
];

function widen(a: DataType, b: DataType): DataType | undefined {
  if (a.kind === 'decimal' && b.kind === 'decimal')
    return a.scale !== b.scale ? undefined : a.precision < b.precision ? b : a;
  if (a.kind === 'union' || b.kind === 'union') return mergeUnions(a, b);
  if (a.kind === b.kind) return 'hasNanos' in b && b.hasNanos ? b : a;
  const kinds = WIDENINGS.find((list) => list.includes(a.kind) && list.includes(b.kind));
  return kinds && (kinds.indexOf(a.kind) < kinds.indexOf(b.kind) ? b : a);
}

function mergeUnions(a: DataType, b: DataType): DataType {
  const branches = [...(a.kind === 'union' ? a.branches : [a])];
  for (const branch of b.kind === 'union' ? b.branches : [b]) {
    const at = branches.findIndex((other) => other.kind === branch.kind && mergeTypes(other, branch));
    if (at < 0) branches.push(branch);
    else branches[at] = mergeTypes(branches[at]!, branch)!;
  }
  return { kind: 'union', branches };
}
