/** What the rest of a job can observe of a value. It is plain data. */
export type Demand = Whole | Parts;

export interface Whole {
  readonly kind: 'whole';
  /** What keeps the value whole, for `explain`. */
  readonly reason: string;
}

/** Its type, its identity and, if it is a primitive, its value; and of an object only these parts. */
export interface Parts {
  readonly kind: 'parts';
  readonly fields: ReadonlyMap<string, Demand>;
  /** It is used as an array, whose items may be read in any order or moved. Any other object must then be whole. */
  readonly items?: Demand;
  /** An error shows it unless it is an array of two. */
  readonly isPair?: boolean;
  /** It is saved as JSON. Only a source can meet that with less than all of it, by keeping its line. */
  readonly isSaved?: boolean;
  /** One of its own fields may be set or deleted. */
  readonly isChanged?: boolean;
}

/** Bounds what a loop such as `node = node.next` can ask for. */
const DEEPEST = 8;

export const NOTHING: Parts = { kind: 'parts', fields: new Map() };

export const SAVED: Parts = { ...NOTHING, isSaved: true };
export const CHANGED: Parts = { ...NOTHING, isChanged: true };
const ALL_SAVED = whole('it is saved');

export function whole(reason: string): Whole {
  return { kind: 'whole', reason };
}

export function withField(name: string | number, demand: Demand): Demand {
  return { kind: 'parts', fields: new Map([[String(name), bounded(demand)]]) };
}

export function withItems(demand: Demand): Demand {
  return { ...NOTHING, items: bounded(demand) };
}

export function asPair(key: Demand, value: Demand): Demand {
  return { kind: 'parts', fields: new Map(Object.entries([key, value])), isPair: true };
}

export function either(a: Demand, b: Demand): Demand {
  if (a.kind === 'whole' || b === NOTHING) return a;
  if (b.kind === 'whole' || a === NOTHING) return b;
  const fields = new Map(a.fields);
  for (const [name, demand] of b.fields) fields.set(name, either(fields.get(name) ?? NOTHING, demand));
  const items = a.items && b.items ? either(a.items, b.items) : (a.items ?? b.items);
  return {
    kind: 'parts',
    fields,
    items,
    isPair: a.isPair || b.isPair,
    isSaved: a.isSaved || b.isSaved,
    isChanged: a.isChanged || b.isChanged,
  };
}

/** Whether a value that satisfies `a` satisfies `b`. */
export function covers(a: Demand | undefined, b: Demand | undefined): boolean {
  if (!a || !b) return !b;
  if (a.kind === 'whole' || b.kind === 'whole') return a.kind === 'whole';
  if ((b.isPair && !a.isPair) || (b.isSaved && !a.isSaved) || (b.isChanged && !a.isChanged)) return false;
  return covers(a.items, b.items) && [...b.fields].every(([name, demand]) => covers(a.fields.get(name), demand));
}

/** What is wanted of an object that is no array. */
export function ofObject(demand: Demand): Demand {
  if (demand.kind === 'whole') return demand;
  return demand.isSaved ? ALL_SAVED : demand.items || demand.isPair ? whole('it is used as a list') : demand;
}

export function fieldOf(demand: Demand, name: string): Demand {
  const wanted = ofObject(demand);
  return wanted.kind === 'whole' ? wanted : (wanted.fields.get(name) ?? NOTHING);
}

/** What is wanted of an array's item whose place is not known. */
export function anyItemOf(demand: Demand): Demand {
  if (demand.kind === 'whole') return demand;
  if (demand.isSaved) return ALL_SAVED;
  return [...demand.fields].reduce(
    (all, [name, part]) => (name === 'length' ? all : either(all, part)),
    demand.items ?? NOTHING,
  );
}

export function itemOf(demand: Demand, index: number): Demand {
  return demand.kind === 'whole' || demand.items || demand.isSaved
    ? anyItemOf(demand)
    : (demand.fields.get(String(index)) ?? NOTHING);
}

export function mayBeChanged(demand: Demand): boolean {
  return demand.kind === 'parts' && (demand.isChanged || [...demand.fields.values()].some(mayBeChanged));
}

function bounded(demand: Demand): Demand {
  return depthOf(demand) < DEEPEST ? demand : whole('it is read too deeply to follow');
}

function depthOf(demand: Demand): number {
  if (demand.kind === 'whole') return 0;
  return 1 + Math.max(0, ...[...demand.fields.values(), demand.items ?? whole('')].map(depthOf));
}
