const SAMPLED_ITEMS = 8;
const SAMPLED_DEPTH = 5;
const BULK_DEPTH = 3;
const BULK_FIELDS = 64;

/** Probably a table that many records share, whose names would be listed for each. */
let lastWide: { value: object; depth: number; bulk: number } | undefined;

/** Roughly the bytes of memory that `value` holds. Large collections are sampled, so the cost is bounded. */
export function estimateSize(value: unknown, depth = SAMPLED_DEPTH): number {
  if (typeof value === 'string') return 32 + value.length;
  if (typeof value === 'number') return (value | 0) === value ? 8 : 24;
  if (typeof value === 'bigint') return 32;
  if (typeof value !== 'object' || value === null) return 8;
  if (depth === 0) return 64;
  if (Array.isArray(value)) return 56 + value.length * averageSize(value, depth - 1);
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return 160 + value.byteLength;
  if (value instanceof Map || value instanceof Set) {
    const sample: unknown[] = [];
    for (const entry of value) if (sample.push(entry) === SAMPLED_ITEMS) break;
    return 200 + value.size * (24 + averageSize(sample, depth - 1));
  }
  let size = value instanceof Date ? 104 : 32;
  for (const field of Object.values(value)) size += estimateSize(field, depth - 1);
  return size;
}

/** The mean `estimateSize` of evenly spaced items. */
export function averageSize(items: readonly unknown[], depth = SAMPLED_DEPTH): number {
  const count = Math.min(items.length, depth < SAMPLED_DEPTH - 2 ? 2 : SAMPLED_ITEMS);
  let total = 0;
  // `at` leaves an array of doubles as it is, where indexing it in this shared code could box every number in it.
  for (let i = 0; i < count; i++)
    total += estimateSize(items.at(Math.floor(((i + 0.5) * items.length) / count)), depth);
  return count === 0 ? 0 : total / count;
}

/** A floor for the bytes of `value`, from its texts, buffers and lengths. It is cheap enough to ask of every record. */
export function bulkOf(value: unknown): number {
  return typeof value === 'string' ? value.length : typeof value === 'object' ? bulkOfObject(value, BULK_DEPTH) : 0;
}

function bulkOfObject(value: object | null, depth: number): number {
  if (value === null || depth === 0) return 0;
  let bulk = 0;
  if (Array.isArray(value)) {
    for (let i = 0; i < value.length && i < SAMPLED_ITEMS; i++) {
      const item: unknown = value.at(i);
      if (typeof item === 'string') bulk += item.length;
      else if (typeof item === 'object') bulk += bulkOfObject(item, i < 2 ? depth - 1 : Math.min(1, depth - 1));
    }
    return bulk + 8 * value.length;
  }
  // Anything else may have getters, or be a buffer with a name for each byte.
  if (value.constructor !== Object) return ArrayBuffer.isView(value) ? value.byteLength : 0;
  if (value === lastWide?.value && depth === lastWide.depth) return lastWide.bulk;
  let count = 0;
  for (const name in value) {
    const field: unknown = value[name as keyof object];
    if (typeof field === 'string') bulk += field.length;
    else if (typeof field === 'object') bulk += bulkOfObject(field, depth - 1);
    if (++count < BULK_FIELDS) continue;
    lastWide = { value, depth, bulk };
    break;
  }
  return bulk;
}

/** Of one batch. It does not miss a few very large items among small ones, as a sample would. */
export function totalSize(items: readonly unknown[], bulk = totalBulk(items)): number {
  return Math.max(bulk, items.length * averageSize(items));
}

function totalBulk(items: readonly unknown[]): number {
  let bulk = 0;
  if (typeof items.at(0) !== 'number') for (let i = 0; i < items.length; i++) bulk += bulkOf(items.at(i));
  return bulk;
}
