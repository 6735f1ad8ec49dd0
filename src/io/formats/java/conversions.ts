import { showValue } from '../../../common/errors.js';
import { KiB } from '../../../common/sizes.js';
import { checkLength, damaged } from '../../bytes/damage.js';
import { decimalText } from '../table/decimals.js';

export type Fields = Record<string, unknown>;

/** Raw bytes among what a class's own `writeObject` wrote. */
export class CustomBytes {
  readonly bytes: Buffer;

  constructor(view: Buffer) {
    this.bytes = Buffer.from(view);
  }
}

/** Gives the value that an instance stands for. It never gives `undefined`. */
export type Conversion = (fields: Fields, custom: unknown[], className: string) => unknown;

/** Turning a longer integer into digits takes more than linear time. */
const MAX_BIG_INTEGER_BYTES = 64 * KiB;
const MAX_PLAIN_SCALE = 1000;

/** A Scala `object`, known by its class's name. Only the collections' own markers and factories are kept as these. */
class Singleton {
  readonly name: string;

  constructor(name: string) {
    this.name = name;
  }
}

const firstField: Conversion = (fields, _, name) => present(Object.values(fields)[0], name);
const list: Conversion = (_, custom) => itemsOf(custom);
const set: Conversion = (_, custom) => new Set(itemsOf(custom));
const map: Conversion = (_, custom, name) => mapOf(itemsOf(custom), name);

const CONVERSIONS: readonly (readonly [RegExp, Conversion])[] = [
  [/^java\.lang\.(Integer|Long|Double|Float|Short|Byte|Boolean|Character)$/, firstField],
  [/^scala\.Tuple\d\d?(\$mc\w+\$sp)?$/, tuple],
  [/^scala\.Some$/, firstField],
  [/^scala\.runtime\.BoxedUnit$/, () => null],
  [/^scala\.runtime\.ModuleSerializationProxy$/, ({ moduleClass }, _, name) => singleton(text(moduleClass, name))],
  [/^scala\.collection\.generic\.DefaultSerializationProxy$/, scalaCollection],
  [/^scala\.collection\.\w*Factory\$\w*ToFactory$/, ({ factory }, _, name) => present(factory, name)],
  [/^scala\.collection\.[\w.]+\$DeserializationFactory$/, (_, __, name) => new Singleton(name.replace(/\w+$/, ''))],
  [/^scala\.collection\.immutable\.List\$SerializationProxy$/, list],
  [/^scala\.collection\.immutable\.HashSet\$SerializationProxy$|^scala\.collection\.mutable\.HashSet$/, set],
  [/^scala\.collection\.immutable\.HashMap\$SerializationProxy$|^scala\.collection\.mutable\.HashMap$/, map],
  [/^scala\.collection\.mutable\.ListBuffer$/, list],
  [/^scala\.collection\.immutable\.Set\$Set\d$/, (fields) => new Set(Object.values(fields))],
  [/^scala\.collection\.immutable\.Map\$Map\d$/, smallMap],
  [/^scala\.collection\.immutable\.Vector$/, vector],
  [/^scala\.collection\.(im)?mutable\.(WrappedArray|ArraySeq)\$of\w+$/, wrappedArray],
  [/^scala\.collection\.mutable\.ArrayBuffer$/, (f, _, name) => array(f.array, name).slice(0, count(f.size0, name))],
  [/^org\.apache\.spark\.util\.collection\.CompactBuffer(\$mc\w+\$sp)?$/, compactBuffer],
  [/^java\.util\.(ArrayList|LinkedList|ArrayDeque)$/, list],
  [/^java\.util\.Arrays\$ArrayList$/, firstField],
  [/^java\.util\.(Linked)?HashSet$/, set],
  [/^java\.util\.(HashMap|LinkedHashMap|TreeMap|Hashtable)$/, map],
  [/^java\.util\.Date$|^java\.sql\.(Date|Timestamp)$/, date],
  [/^java\.math\.BigInteger$/, bigInteger],
  [/^java\.math\.BigDecimal$/, bigDecimal],
  [/^scala\.math\.BigDecimal$/, (fields, _, name) => present(fields.bigDecimal, name)],
  [/^scala\.math\.BigInt$/, (f, _, name) => present(f.bigInteger ?? f._bigInteger ?? f._long, name)],
];

/** A class with no conversion, such as a case class, becomes a plain object of its fields. */
export function conversionOf(className: string, hasFields: boolean): Conversion | undefined {
  if (className.endsWith('$') && (!hasFields || className.startsWith('scala.'))) return () => singleton(className);
  return CONVERSIONS.find(([pattern]) => pattern.test(className))?.[1];
}

/** Its `writeObject` leaves out the fields that its description lists. Nothing in a stream says so. */
export function omitsFields(className: string): boolean {
  return className === 'scala.collection.mutable.ListBuffer';
}

function tuple(fields: Fields, _: unknown[], name: string): unknown[] {
  const items: unknown[] = [];
  // A specialised tuple has `_1$mcI$sp`, which comes later, beside an unused `_1`.
  for (const field in fields) {
    const position = Number.parseInt(field.slice(1), 10);
    if (!(position >= 1 && position <= 22)) throw malformed(name);
    items[position - 1] = fields[field];
  }
  if (items.includes(undefined)) throw malformed(name);
  return items;
}

function singleton(name: string): unknown {
  if (name === 'scala.None$') return null;
  if (name === 'scala.collection.immutable.Nil$') return [];
  if (name === 'scala.collection.immutable.Map$EmptyMap$') return new Map();
  if (name === 'scala.collection.immutable.Set$EmptySet$') return new Set();
  if (name.startsWith('scala.collection.')) return new Singleton(name);
  return name.slice(0, -1).split(/[.$]/).at(-1)!;
}

/** Scala 2.13 writes most collections as a factory and the items. */
function scalaCollection({ factory }: Fields, custom: unknown[], name: string): unknown {
  const items = itemsOf(custom);
  const kind = factory instanceof Singleton ? factory.name : '';
  if (kind.endsWith('Set$')) return new Set(items);
  if (!kind.endsWith('Map$')) return items;
  return new Map(items.map((pair) => array(pair, name) as [unknown, unknown]));
}

/** Sizes and capacities are raw bytes, and a list's end is a marker; the rest are the items. */
function itemsOf(custom: unknown[]): unknown[] {
  return custom.filter((item) => !(item instanceof CustomBytes || item instanceof Singleton));
}

function mapOf(keysAndValues: unknown[], name: string): Map<unknown, unknown> {
  if (keysAndValues.length % 2 !== 0) throw malformed(name);
  const result = new Map<unknown, unknown>();
  for (let i = 0; i < keysAndValues.length; i += 2) result.set(keysAndValues[i], keysAndValues[i + 1]);
  return result;
}

function smallMap(fields: Fields, _: unknown[], name: string): Map<unknown, unknown> {
  const field = (key: string): unknown => present(fields[key], name);
  return new Map(Array.from({ length: Number(name.at(-1)) }, (_, i) => [field(`key${i + 1}`), field(`value${i + 1}`)]));
}

/** Scala 2.12's vector is a tree of 32-wide arrays. Those on the path to `focus` are newer than their parents say. */
function vector(fields: Fields, _: unknown[], name: string): unknown[] {
  const [depth, focus, end] = [count(fields.depth, name), count(fields.focus, name), count(fields.endIndex, name)];
  const start = count(fields.startIndex, name);
  if (depth > 6) throw malformed(name);
  checkLength('a Scala 2.12 Vector', end - start, 1024 * KiB);
  const items: unknown[] = [];
  for (let index = start; index < end; index++) {
    let level = 0;
    while (level < depth - 1 && (index ^ focus) >>> (5 * (level + 1)) !== 0) level++;
    let node = fields[`display${level}`];
    for (; level >= 0; level--) node = array(node, name)[(index >>> (5 * level)) & 31];
    items.push(present(node, name));
  }
  return items;
}

function wrappedArray(fields: Fields, _: unknown[], name: string): unknown {
  return present(fields.array ?? fields.unsafeArray, name);
}

/** What Spark's `groupByKey` and `cogroup` give. */
function compactBuffer(fields: Fields, _: unknown[], name: string): unknown[] {
  const others = fields.otherElements ?? [];
  const rest = Buffer.isBuffer(others) ? [...new Int8Array(others)] : array(others, name);
  return [fields.element0, fields.element1, ...rest].slice(0, count(fields.curSize, name));
}

function date({ nanos = 0 }: Fields, [time]: unknown[], name: string): Date {
  if (!(time instanceof CustomBytes) || time.bytes.length !== 8) throw malformed(name);
  return new Date(Number(time.bytes.readBigInt64BE()) + Math.floor(count(nanos, name) / 1e6));
}

function bigInteger({ signum, magnitude }: Fields, _: unknown[], name: string): bigint {
  if (!Buffer.isBuffer(magnitude)) throw malformed(name);
  checkLength('a BigInteger', magnitude.length, MAX_BIG_INTEGER_BYTES);
  const size = BigInt(`0x0${magnitude.toString('hex')}`);
  return signum === -1 ? -size : size;
}

/** As text, since a number would lose digits. */
function bigDecimal({ intVal, scale }: Fields, _: unknown[], name: string): string {
  if (typeof intVal !== 'bigint' || typeof scale !== 'number' || !Number.isInteger(scale)) throw malformed(name);
  return scale < 0 || scale > MAX_PLAIN_SCALE ? `${intVal}e${-scale}` : decimalText(intVal, scale);
}

function present(value: unknown, className: string): unknown {
  if (value === undefined) throw malformed(className);
  return value;
}

function text(value: unknown, className: string): string {
  if (typeof value !== 'string') throw malformed(className);
  return value;
}

function count(value: unknown, className: string): number {
  if (typeof value !== 'number' || !Number.isInteger(value) || value < 0) throw malformed(className);
  return value;
}

function array(value: unknown, className: string): unknown[] {
  if (!Array.isArray(value)) throw malformed(className);
  return value;
}

function malformed(className: string): Error {
  return damaged(`an instance of ${showValue(className)} lacks the fields of that class`);
}
