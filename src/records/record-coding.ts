import { types } from 'node:util';
import { classIdOf } from '../closures/class-registry.js';
import { definitionOf, prototypeById } from '../closures/shipped-classes.js';
import { KindlingError, messageOf } from '../common/errors.js';
import { type ByteReader, ByteWriter } from '../serde/values/bytes.js';
import { type FieldKey, hiddenKeysOf } from '../serde/values/hidden-fields.js';
import { ValueReader } from '../serde/values/value-reader.js';
import { ValueWriter, type ViewPlace } from '../serde/values/value-writer.js';
import { warnOnce } from '../serde/warnings.js';
import { findSharedViews } from './survey.js';

/**
 * `transient` bytes stay within one program and carry the code of the classes that they use.
 * `stored` bytes only name those classes, so reading them never runs anything from the file.
 */
export type Lifetime = 'transient' | 'stored';

/** The general encoding of records, which refuses functions and names classes. */
export class RecordWriter extends ValueWriter {
  private readonly lifetime: Lifetime;
  /** Whether it looks at every object for hidden fields and shared memory, and not only at errors. */
  private readonly isCareful: boolean;
  private places: ReadonlyMap<ArrayBufferView, ViewPlace> | undefined;
  readonly prototypes = new Map<object, number>();

  constructor(out: ByteWriter, lifetime: Lifetime, isCareful: boolean) {
    super(out);
    this.lifetime = lifetime;
    this.isCareful = isCareful;
  }

  writeEach(records: readonly unknown[]): void {
    for (const record of records) {
      if (this.isCareful) this.places = findSharedViews(record);
      this.write(record);
      // Records never share objects: a reducer may change one in place.
      if (this.seen.size > 0) this.seen.clear();
    }
  }

  protected override hiddenKeysToKeep(value: object): readonly FieldKey[] | undefined {
    if (!this.isCareful && !(value instanceof Error)) return undefined;
    const keys = hiddenKeysOf(value).filter((key) => this.canKeep(value, key));
    return keys.length > 0 ? keys : undefined;
  }

  protected override placeOf(view: ArrayBufferView): ViewPlace | undefined {
    return this.places?.get(view);
  }

  /** A hidden field is often hidden because it is no data, so one that cannot travel does not fail the job. */
  private canKeep(owner: object, key: FieldKey): boolean {
    try {
      const field: unknown = Reflect.get(owner, key);
      const isMethod = typeof field === 'function' && (key === 'constructor' || types.isNativeError(owner));
      if (isMethod) return false;
      if (typeof key === 'symbol' || Object(field) === field || typeof field === 'symbol')
        new TrialWriter(new ByteWriter(), this.lifetime, false).writeEach([key, field]);
      return true;
    } catch (error) {
      warnOnce(`A record loses its field ${String(key)} when it is encoded. ${messageOf(error)}`);
      return false;
    }
  }

  protected writeFunction(value: object): void {
    throw this.refusal(`the function ${(value as { name: string }).name || '(anonymous)'}`);
  }

  protected writePrototype(prototype: object): void {
    const index = this.prototypes.get(prototype);
    this.out.count(index === undefined ? 0 : index + 1);
    if (index !== undefined) return;
    this.prototypes.set(prototype, this.prototypes.size);
    this.out.text(classIdOf(prototype));
    if (this.lifetime === 'transient') this.out.bytes(definitionOf(prototype));
  }

  protected override writeProperties(value: object, names: readonly string[]): void {
    // Some packages give each instance a `constructor` of its own; the reader's prototype supplies it.
    const isData = (name: string): boolean => name !== 'constructor' || !isOwnClass(value);
    if (!names.includes('constructor')) return super.writeProperties(value, names);
    if (isOwnClass(value) && value.constructor !== (Object.getPrototypeOf(value) as object).constructor)
      warnOnce(
        `An instance of a clone of ${value.constructor.name} comes back as one of the original, with the original's settings. Keep it in records as text`,
      );
    super.writeProperties(value, names.filter(isData));
  }

  protected refusal(what: string): KindlingError {
    const place = this.trail.length > 0 ? ` (at ${this.trail.join(' → ')})` : '';
    const hint = what.includes('Promise') ? ' Use mapAsync for asynchronous work.' : '';
    return new KindlingError('NOT_SERIALIZABLE', `A record cannot hold ${what}${place}.${hint}`);
  }
}

/** Finds out whether a value can be written. It leaves out hidden fields, which each get a trial of their own. */
class TrialWriter extends RecordWriter {
  protected override hiddenKeysToKeep(): undefined {
    return undefined;
  }
}

function isOwnClass(value: object): boolean {
  return typeof value.constructor === 'function' && value.constructor.prototype === Object.getPrototypeOf(value);
}

export class RecordReader extends ValueReader {
  private readonly lifetime: Lifetime;
  private readonly prototypes: (object | undefined)[] = [];

  constructor(input: ByteReader, lifetime: Lifetime) {
    super(input);
    this.lifetime = lifetime;
  }

  readEach(length: number): unknown[] {
    const records: unknown[] = [];
    for (let i = 0; i < length; i++) {
      records.push(this.read());
      if (this.seen.length > 0) this.seen.length = 0;
    }
    return records;
  }

  protected readPrototype(): object | undefined {
    const index = this.input.count();
    if (index > 0) return this.prototypes[index - 1];
    const prototype = prototypeById(this.input.text(), this.lifetime === 'transient' ? this.input.bytes() : undefined);
    this.prototypes.push(prototype);
    return prototype;
  }
}
