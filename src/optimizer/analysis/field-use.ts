// Works backward through a function, from what is wanted of its result to what it needs of its arguments.
import type {
  AnyNode,
  ArrayExpression,
  AssignmentExpression,
  CallExpression,
  MemberExpression,
  ObjectExpression,
} from 'acorn';
import { walk } from '../../common/syntax.js';
import {
  anyItemOf,
  covers,
  type Demand,
  either,
  fieldOf,
  itemOf,
  NOTHING,
  ofObject,
  Use,
  whole,
  withField,
  withItems,
  withUse,
} from './demand.js';
import { type FunctionNode, isFunction, type Local, type ParsedFunction, parseFunction } from './parsed-function.js';

/** Methods of arrays, each with how many of its callback's parameters can be items, and what it gives of the items. */
type ArrayMethod = readonly [itemParameters: number, gives?: 'items' | 'item'];
const ARRAY_METHODS = new Map<string, ArrayMethod>([
  ...['map', 'flatMap', 'forEach', 'some', 'every', 'findIndex'].map((name) => [name, [1]] as const),
  ['reduce', [2, 'item']],
  ['filter', [1, 'items']],
  ['find', [1, 'item']],
  ['findLast', [1, 'item']],
  ['sort', [2, 'items']],
  ['toSorted', [2, 'items']],
  ['slice', [0, 'items']],
  ['at', [0, 'item']],
]);

/** Bounds the work on helpers that call each other. */
const MOST_CALLS = 500;

interface Calls {
  readonly open: ParsedFunction[];
  count: number;
}

/** What `fn` needs of each argument, by position, if `result` is wanted of what it returns. */
export function argumentUse(
  fn: unknown,
  result: Demand,
  calls: Calls = { open: [], count: 0 },
): (position: number) => Demand {
  if (fn === Boolean) return () => NOTHING;
  const parsed = parseFunction(fn);
  if (!parsed)
    return () => whole(`${(fn as { name: string } | undefined)?.name || 'a function'} is not sent as source`);
  if (parsed.hasHiddenAccess) return () => whole(`eval, with or arguments is used at ${parsed.placeOf()}`);
  if (calls.open.includes(parsed) || ++calls.count > MOST_CALLS)
    return () => whole(`the calls at ${parsed.placeOf()} go too deep`);
  calls.open.push(parsed);
  const use = new FieldUse(parsed, calls).solve(result);
  calls.open.pop();
  return use;
}

/** The order of statements is ignored: a variable must satisfy all its uses, whichever value it has. Any syntax without a rule keeps its operands whole. */
class FieldUse {
  private readonly fn: ParsedFunction;
  private readonly calls: Calls;
  private readonly wanted = new Map<Local, Demand>();
  private hasGrown = false;
  private result: Demand = NOTHING;

  constructor(fn: ParsedFunction, calls: Calls) {
    this.fn = fn;
    this.calls = calls;
  }

  solve(result: Demand): (position: number) => Demand {
    const { node } = this.fn;
    let parameters;
    do {
      this.hasGrown = false;
      parameters = this.ofFunction(
        node,
        node.async || node.generator ? this.escapes(node, 'is yielded or awaited') : result,
      );
    } while (this.hasGrown);
    return parameters;
  }

  private ofFunction(node: FunctionNode, result: Demand): (position: number) => Demand {
    const outer = this.result;
    this.result = result;
    this.need(node.body, result);
    this.result = outer;
    const demands = node.params.map((pattern) => this.ofPattern(pattern));
    const rest = node.params.findIndex(({ type }) => type === 'RestElement');
    return (position) => (rest >= 0 && position >= rest ? anyItemOf(demands[rest]!) : (demands[position] ?? NOTHING));
  }

  private escapes(node: AnyNode, how: string): Demand {
    const { fn } = this;
    // Finding the line reads a source map, so it waits until `explain` asks.
    return {
      kind: 'whole',
      get reason() {
        return `it ${how} at ${fn.placeOf(node)}`;
      },
    };
  }

  /** What is wanted of the value that is bound to `pattern`. */
  private ofPattern(pattern: AnyNode): Demand {
    switch (pattern.type) {
      case 'Identifier': {
        const local = this.fn.localOf(pattern);
        return local ? (this.wanted.get(local) ?? NOTHING) : this.escapes(pattern, 'is kept in an outer variable');
      }
      case 'RestElement':
        return this.ofPattern(pattern.argument);
      case 'AssignmentPattern': {
        const demand = this.ofPattern(pattern.left);
        this.need(pattern.right, demand);
        return demand;
      }
      case 'ArrayPattern':
        return pattern.elements.reduce((all: Demand, element, index) => {
          const demand = element ? this.ofPattern(element) : NOTHING;
          return either(all, element?.type === 'RestElement' ? withItems(anyItemOf(demand)) : withField(index, demand));
        }, NOTHING);
      case 'ObjectPattern':
        return pattern.properties.reduce((all: Demand, entry) => {
          // The rest is a new object, so what only a source's own record can do for a save does not hold for it.
          const isRest = entry.type === 'RestElement';
          return either(
            all,
            isRest ? ofObject(this.ofPattern(entry)) : this.ofMember(entry, entry.key, this.ofPattern(entry.value)),
          );
        }, NOTHING);
      default:
        this.need(pattern, NOTHING);
        return this.escapes(pattern, 'is stored in another object');
    }
  }

  /** What is wanted of an object if `demand` is wanted of the member that `node` names. */
  private ofMember(node: Parameters<ParsedFunction['nameOf']>[0], key: AnyNode, demand: Demand): Demand {
    if (node.computed) this.need(key, this.escapes(key, 'is used as a name'));
    const name = this.fn.nameOf(node);
    if (name === undefined) return withItems(demand);
    return name in Object.prototype ? this.escapes(key, `has its ${name} used`) : withField(name, demand);
  }

  private need(node: AnyNode | null | undefined, demand: Demand): void {
    if (!node) return;
    switch (node.type) {
      case 'Identifier':
        return this.needLocal(this.fn.localOf(node), demand);
      case 'MemberExpression':
        return this.need(
          node.object,
          either(this.ofMember(node, node.property, demand), this.fn.isTarget(node) ? withUse(Use.changed) : NOTHING),
        );
      case 'ChainExpression':
        return this.need(node.expression, demand);
      case 'CallExpression':
        return this.needCall(node, demand);
      case 'ArrayExpression':
        return this.needArray(node, demand);
      case 'ObjectExpression':
        return this.needObject(node, demand);
      case 'AssignmentExpression':
        return this.needAssignment(node, demand);
      case 'LogicalExpression':
        return this.needAll([node.left, node.right], demand);
      case 'ConditionalExpression':
      case 'IfStatement':
        this.need(node.test, NOTHING);
        return this.needAll([node.consequent, node.alternate], demand);
      case 'SequenceExpression':
        return node.expressions.forEach((each, i, all) => this.need(each, i === all.length - 1 ? demand : NOTHING));
      case 'ExpressionStatement':
        return this.need(node.expression, NOTHING);
      case 'ReturnStatement':
        return this.need(node.argument, this.result);
      case 'VariableDeclarator':
        return this.need(node.init, this.ofPattern(node.id));
      case 'ForOfStatement': {
        const { left } = node;
        const item = node.await
          ? this.escapes(node, 'is awaited')
          : this.ofPattern(left.type === 'VariableDeclaration' ? left.declarations[0]!.id : left);
        this.need(node.right, withItems(item));
        return this.need(node.body, NOTHING);
      }
    }
    if (node.type === 'BinaryExpression' && node.operator === 'in' && node.left.type === 'Literal')
      return this.need(node.right, withField(String(node.left.value), NOTHING));
    if (isFunction(node)) return void this.ofFunction(node, this.escapes(node, 'is returned by an inner function'));
    const operands = this.ofOperands(node) ?? this.escapes(node, 'is used as a whole');
    walk(node, (child) => child === node || (this.need(child, operands), false));
  }

  /** Gives nothing for syntax that may look inside them. */
  private ofOperands(node: AnyNode): Demand | undefined {
    if (node.type === 'UnaryExpression')
      return ['!', 'typeof', 'void', 'delete'].includes(node.operator) ? NOTHING : undefined;
    if (node.type !== 'BinaryExpression') return undefined;
    if (/^([<>]=?|-)$/.test(node.operator)) return withUse(Use.converted);
    if (!/^[=!]==?$/.test(node.operator)) return undefined;
    const isNullish = (side: AnyNode): boolean =>
      (side.type === 'Literal' && side.raw === 'null') || this.fn.globalNameOf(side) === 'undefined';
    if (isNullish(node.left) || isNullish(node.right)) return NOTHING;
    return node.operator.length === 3 ? withUse(Use.identified) : undefined;
  }

  private needAll(nodes: readonly (AnyNode | null | undefined)[], demand: Demand): void {
    for (const node of nodes) this.need(node, demand);
  }

  private needLocal(local: Local | undefined, demand: Demand): void {
    const before = local && (this.wanted.get(local) ?? NOTHING);
    if (!before || covers(before, demand)) return;
    this.wanted.set(local, either(before, demand));
    this.hasGrown = true;
  }

  private needAssignment({ operator, left, right }: AssignmentExpression, demand: Demand): void {
    if (operator === '=') return this.need(right, either(demand, this.ofPattern(left)));
    this.needAll([left, right], this.escapes(left, 'is used as a whole'));
  }

  private needArray(node: ArrayExpression, demand: Demand): void {
    const { elements } = node;
    const hasSpread = elements.some((element) => element?.type === 'SpreadElement');
    const mayBeShown = demand.kind === 'parts' && demand.uses & Use.asPair && (hasSpread || elements.length !== 2);
    const wanted = mayBeShown ? this.escapes(node, 'is in what may not be a pair') : demand;
    for (const [index, element] of elements.entries()) {
      if (element?.type === 'SpreadElement') this.need(element.argument, withItems(anyItemOf(wanted)));
      else this.need(element, hasSpread ? anyItemOf(wanted) : itemOf(wanted, index));
    }
  }

  private needObject(node: ObjectExpression, demand: Demand): void {
    // A getter, an iterator or a prototype would get the object as `this` with no call in sight.
    const isPlain = node.properties.every(
      (entry) =>
        entry.type === 'SpreadElement' ||
        (entry.kind === 'init' && (this.fn.nameOf(entry) ?? '__proto__') !== '__proto__'),
    );
    const wanted = isPlain ? ofObject(demand) : this.escapes(node, 'is in an object with a computed name or a getter');
    // What is spread beside other fields may bring an iterator.
    const hasSpread = node.properties.some(({ type }) => type === 'SpreadElement');
    const isIterated =
      hasSpread && wanted.kind === 'parts' && [...wanted.fields.keys()].some((name) => /^\d/.test(name));
    const final = isIterated ? this.escapes(node, 'is used as a list') : wanted;
    for (const entry of node.properties) {
      if (entry.type === 'SpreadElement') {
        this.need(entry.argument, final);
      } else {
        if (entry.computed) this.need(entry.key, this.escapes(entry.key, 'is used as a name'));
        this.need(entry.value, fieldOf(final, this.fn.nameOf(entry)!));
      }
    }
  }

  private needCall(node: CallExpression, demand: Demand): void {
    const { callee, arguments: args } = node;
    const helper = this.fn.known(callee)?.value;
    if (parseFunction(helper) && args.every(({ type }) => type !== 'SpreadElement')) {
      const use = argumentUse(helper, demand, this.calls);
      return args.forEach((argument, position) => this.need(argument, use(position)));
    }
    const unknown = this.escapes(node, 'goes to a function whose source is not known');
    const member = callee.type === 'ChainExpression' ? callee.expression : callee;
    if (member.type !== 'MemberExpression') return this.needAll([callee, ...args], unknown);
    if (this.needArrayMethod(member, args, demand)) return;
    this.needAll([member.object, member.computed ? member.property : undefined, ...args], unknown);
  }

  /** If the receiver is no array, it is whole already, so the callback's results and the other arguments must be too. */
  private needArrayMethod(member: MemberExpression, args: readonly AnyNode[], demand: Demand): boolean {
    const [itemParameters, gives] = ARRAY_METHODS.get(this.fn.nameOf(member) ?? '') ?? [];
    if (itemParameters === undefined) return false;
    const kept = this.escapes(member, 'is returned by a callback');
    let items = gives === 'items' ? anyItemOf(demand) : gives === 'item' ? demand : NOTHING;
    let array: Demand = NOTHING;
    if (itemParameters > 0) {
      const [callback] = args;
      const helper = callback && this.fn.known(callback)?.value;
      if (!callback || (!isFunction(callback) && typeof helper !== 'function')) return false;
      const use = isFunction(callback) ? this.ofFunction(callback, kept) : argumentUse(helper, kept, this.calls);
      // With a start of its own, `reduce` takes no item for its total, and so never gives a lone one back.
      const hasStart = this.fn.nameOf(member) === 'reduce' && args[1] !== undefined && args[1].type !== 'SpreadElement';
      items = either(hasStart ? NOTHING : either(items, use(0)), use(itemParameters - 1));
      array = use(itemParameters + 1);
    }
    this.need(member.object, either(array, withItems(items)));
    this.needAll(args.slice(Math.min(itemParameters, 1)), kept);
    return true;
  }
}
