import type { AnyNode } from 'acorn';
import type { ParsedFunction } from '../analysis/parsed-function.js';
import { LINE, LINES, PREFIX } from '../names.js';
import type { Column } from '../scanning/cells.js';
import { numberFromField } from './number-from-field.js';
import { declarationOf, Edits } from './rewrite.js';

/** A field of the line; with `isRest`, all from that field on. */
export interface Span {
  readonly field: number;
  readonly isRest?: boolean;
  /** It went through `Number`. */
  readonly isNumber?: boolean;
}

/** What the steps of one chain assume of each line. */
export interface LineShape {
  separator?: string;
  leastFields: number;
  trims: boolean;
  columns: readonly Column[];
}

/** One function over a line, as the rules turn it into one over the line's marks. */
export class LineRewrite {
  readonly fn: ParsedFunction;
  readonly edits: Edits;
  readonly shape: LineShape;

  constructor(fn: ParsedFunction, shape: LineShape) {
    this.fn = fn;
    this.edits = new Edits(fn);
    this.shape = { ...shape };
  }

  /** Whether lines are cut at `separator`; the first that is asked for decides. */
  cutsAt(separator: string | undefined): boolean {
    return separator !== undefined && (this.shape.separator ??= separator) === separator;
  }

  /** The marks are gone by the time an inner function may run. */
  runsAtOnce(node: AnyNode): boolean {
    return this.fn.ownerOf(node) === this.fn.node;
  }

  /** Replaces an expression whose value is `span`. */
  replaceSpan(node: AnyNode, span: Span): void {
    if (numberFromField(this, node, span)) return;
    const declarator = declarationOf(this.fn, node);
    if (declarator?.id.type === 'Identifier') this.redeclare(declarator, this.bind([[declarator.id, span]]));
    else this.edits.replace(node, ` ${this.valueOf(span)}`);
  }

  valueOf(span: Span): string {
    return span.isNumber
      ? `${LINES}.number(${this.cellOf(span, 'number')})`
      : `${LINES}.field(${this.cellOf(span, 'text')})`;
  }

  /** The arguments that name its cell. */
  cellOf({ field, isRest }: Span, as: Column['as']): string {
    const { shape } = this;
    shape.leastFields = Math.max(shape.leastFields, field + 1);
    const isIt = (column: Column): boolean => column.field === field && !column.isRest === !isRest && column.as === as;
    if (!shape.columns.some(isIt)) shape.columns = [...shape.columns, { field, isRest, as }];
    return `${LINE}, ${shape.columns.findIndex(isIt)}`;
  }

  redeclare(declarator: AnyNode, declarations: readonly string[]): void {
    this.edits.replace(declarator, ` ${declarations.join(', ') || `${PREFIX}${declarator.start} = 0`}`);
  }

  /** The declarations that stand for binding each name to its span. A name that only becomes a number needs none. */
  bind(bindings: readonly (readonly [name: AnyNode, span: Span])[]): string[] {
    return bindings.flatMap(([name, span]) => {
      const reads = this.fn
        .localOf(name)!
        .reads.filter((read) => !(this.runsAtOnce(read) && numberFromField(this, read, span)));
      return reads.length > 0 ? [`${this.fn.source.slice(name.start, name.end)} = ${this.valueOf(span)}`] : [];
    });
  }
}

/** A character that is one byte in UTF-8, and ends no line. */
export function separatorIn(fn: ParsedFunction, args: readonly AnyNode[]): string | undefined {
  const value = args.length === 1 ? fn.known(args[0]!)?.value : undefined;
  const text = value instanceof RegExp && !/[iy]/.test(value.flags) ? literalIn(value.source) : value;
  // oxlint-disable-next-line no-control-regex -- Hive separates fields by \x01
  return typeof text === 'string' && /^[\x01-\x09\x0b\x0c\x0e-\x7f]$/.test(text) ? text : undefined;
}

function literalIn(pattern: string): string | undefined {
  return pattern === '\\t' ? '\t' : /^(?:([ ,;:=#@])|\\([|.]))$/.exec(pattern)?.slice(1).find(Boolean);
}
