/** What the rest of a job can observe of a value. It is plain data. */
export type Demand = Whole | Parts;

export interface Whole {
  readonly kind: 'whole';
  /** What keeps the value whole, for `explain`. */
  readonly reason: string;
}

/** Its type and, if it is a primitive, its value; and of an object only these parts. */
export interface Parts {
  readonly kind: 'parts';
  readonly fields: ReadonlyMap<string, Demand>;
  /** It is used as an array, whose items may be read in any order or moved. Any other object must then be whole. */
  readonly items?: Demand;
  /** What else is done with it, as a set of `Use`. */
  readonly uses: number;
}

export const Use = {
  /** An error shows it unless it is an array of two. */
  asPair: 1,
  /** One of its own fields may be set or deleted. */
  changed: 2,
  /** It may be compared with another object. */
  identified: 4,
  /** It is saved as JSON. Only a source can meet this or the next with less than all of the value. */
  saved: 8,
  /** An operator such as `<` makes a primitive of it. */
  converted: 16,
} as const;

/** Bounds what a loop such as `node = node.next` can ask for. */
const DEEPEST = 8;

export const NOTHING: Parts = { kind: 'parts', fields: new Map(), uses: 0 };

export function withUse(uses: number): Parts {
  return { ...NOTHING, uses };
}

export function whole(reason: string): Whole {
  return { kind: 'whole', reason };
}

export function withField(name: string | number, demand: Demand): Demand {
  return { ...NOTHING, fields: new Map([[String(name), bounded(demand)]]) };
}

export function withItems(demand: Demand): Demand {
  return { ...NOTHING, items: bounded(demand) };
}

export function asPair(key: Demand, value: Demand): Demand {
  return { kind: 'parts', fields: new Map(Object.entries([key, value])), uses: Use.asPair };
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
    uses: a.uses | b.uses,
  };
}

/** Whether a value that satisfies `a` satisfies `b`. */
export function covers(a: Demand | undefined, b: Demand | undefined): boolean {
  if (!a || !b) return !b;
  if (a.kind === 'whole' || b.kind === 'whole') return a.kind === 'whole';
  if (b.uses & ~a.uses) return false;
  return covers(a.items, b.items) && [...b.fields].every(([name, demand]) => covers(a.fields.get(name), demand));
}

/** What is wanted of a value that no source made. */
function ofMade(demand: Demand): Demand {
  if (demand.kind === 'whole') return demand;
  return demand.uses & Use.saved
    ? whole('it is saved')
    : demand.uses & Use.converted
      ? whole('it is used as a whole')
      : demand;
}

/** What is wanted of an object that is no array. */
export function ofObject(demand: Demand): Demand {
  const wanted = ofMade(demand);
  return wanted.kind === 'parts' && (wanted.items || wanted.uses & Use.asPair) ? whole('it is used as a list') : wanted;
}

export function fieldOf(demand: Demand, name: string): Demand {
  const wanted = ofObject(demand);
  return wanted.kind === 'whole' ? wanted : (wanted.fields.get(name) ?? NOTHING);
}

/** What is wanted of an array's item whose place is not known. */
export function anyItemOf(demand: Demand): Demand {
  const wanted = ofMade(demand);
  if (wanted.kind === 'whole') return wanted;
  return [...wanted.fields].reduce(
    (all, [name, part]) => (name === 'length' ? all : either(all, part)),
    wanted.items ?? NOTHING,
  );
}

export function itemOf(demand: Demand, index: number): Demand {
  const wanted = ofMade(demand);
  return wanted.kind === 'whole' || wanted.items ? anyItemOf(wanted) : (wanted.fields.get(String(index)) ?? NOTHING);
}

export function mayBeChanged(demand: Demand): boolean {
  return (
    demand.kind === 'parts' && (Boolean(demand.uses & Use.changed) || [...demand.fields.values()].some(mayBeChanged))
  );
}

function bounded(demand: Demand): Demand {
  return depthOf(demand) < DEEPEST ? demand : whole('it is read too deeply to follow');
}

function depthOf(demand: Demand): number {
  if (demand.kind === 'whole') return 0;
  return 1 + Math.max(0, ...[...demand.fields.values(), demand.items ?? whole('')].map(depthOf));
}
