// Finds the statements that set something on an imported module, in the forms that tsx, tsc and vitest give them.
import type { AnyNode } from 'acorn';
import { nameOf, walk } from '../../common/syntax.js';
import { syntaxOf } from './declarations.js';
import { type Script, textOf } from '../scripts.js';
import { isGenerated } from '../worker-files/file-values.js';

/** A module, and the properties that lead to a value in it. */
interface Imported {
  readonly specifier: string;
  readonly path: readonly string[];
}

/** An assignment, a call, or with an empty `path` an import for its effect. */
export interface Setting extends Imported {
  /** The modules that it is given, as plug-ins are. */
  readonly plugins: readonly string[];
  readonly start: number;
  readonly text: string;
}

const SETTING_VERB =
  /^(set|config|configure|extend|use|register|add|define|mixin|locale|update|install|enable|disable|init|initialize|plugin|seed)([A-Z]|$)/;
/** With an object of the caller's first, these change that object, as lodash's do. */
const UTILITY = /^(set|update|extend)(With)?$/;
const LOADER = /^(require|__vite_ssr_import__|__vi_import__)$/;

export function settingsIn(script: Script): Setting[] {
  return new SettingFinder(script).settings;
}

class SettingFinder {
  readonly settings: Setting[] = [];
  private readonly imports = new Map<string, Imported>();
  /** Where each use of a top-level variable starts. A local of the same name is not among them. */
  private readonly uses = new Set<number>();
  private readonly text: string;

  constructor(script: Script) {
    this.text = textOf(script);
    const syntax = syntaxOf(script);
    if (!syntax) return;
    for (const { references } of syntax.scope.variables)
      for (const { identifier } of references) this.uses.add(identifier.range![0]);
    const isUsed = (name: string): boolean => syntax.scope.set.get(name)!.references.some(({ init }) => !init);
    for (const statement of syntax.program.body) this.noteImports(statement, isUsed);
    walk(syntax.program, (node) => {
      if (node.type === 'ExpressionStatement') this.noteEffect(node.expression);
      if (node.type === 'ArrowFunctionExpression') this.noteEffect(node.body);
      return true;
    });
  }

  private noteImports(node: AnyNode, isUsed: (name: string) => boolean): void {
    if (node.type === 'ImportDeclaration') {
      const specifier = String(node.source.value);
      if (node.specifiers.length === 0) this.add({ specifier, path: [] }, node);
      for (const each of node.specifiers)
        this.imports.set(each.local.name, {
          specifier,
          path: each.type === 'ImportSpecifier' ? [nameOf(each.imported)] : [],
        });
    }
    for (const { id, init } of node.type === 'VariableDeclaration' ? node.declarations : []) {
      const imported = init && this.importedAt(init);
      if (!imported) continue;
      if (id.type === 'Identifier') {
        this.imports.set(id.name, imported);
        const namesNothing = !this.text.slice(init.start, init.end).includes('importedNames');
        if (isGenerated(id.name) && !isUsed(id.name) && namesNothing) this.add(imported, init);
      }
      for (const each of id.type === 'ObjectPattern' ? id.properties : [])
        if (each.type === 'Property') this.imports.set(nameOf(each.value), inside(imported, nameOf(each.key)));
    }
  }

  private noteEffect(node: AnyNode): void {
    if (node.type === 'SequenceExpression') return node.expressions.forEach((each) => this.noteEffect(each));
    if (node.type === 'LogicalExpression') return this.noteEffect(node.right);
    const loaded = this.importedAt(node);
    if (loaded?.path.length === 0 && node.type !== 'Identifier' && node.type !== 'MemberExpression')
      return this.add(loaded, node);
    if (node.type === 'AwaitExpression' || node.type === 'UnaryExpression') return this.noteEffect(node.argument);
    if (node.type === 'AssignmentExpression' && node.left.type === 'MemberExpression')
      this.add(this.importedAt(node.left), node);
    if (node.type !== 'CallExpression') return;
    const [first, second] = node.arguments;
    const target = first && this.importedAt(first);
    if (/^Object\.(assign|defineProperty)$/.test(this.text.slice(node.callee.start, node.callee.end)))
      return this.add(target && inside(target, target.path.length > 0 ? 'default' : 'assign'), node);
    const callee = this.importedAt(node.callee);
    const verb = callee?.path.at(-1) ?? '';
    if (!SETTING_VERB.test(verb) || (UTILITY.test(verb) && second && !target && first?.type !== 'Literal')) return;
    this.add(
      callee,
      node,
      node.arguments.flatMap((each) => this.importedAt(each)?.specifier ?? []),
    );
  }

  private importedAt(node: AnyNode): Imported | undefined {
    switch (node.type) {
      case 'Identifier':
        return this.uses.has(node.start) ? this.imports.get(node.name) : undefined;
      case 'MemberExpression': {
        const owner = this.importedAt(node.object);
        return owner && inside(owner, nameOf(node.property));
      }
      case 'SequenceExpression':
        return node.expressions[0]!.type === 'Literal' ? this.importedAt(node.expressions.at(-1)!) : undefined;
      case 'AwaitExpression':
        return this.importedAt(node.argument);
      case 'ImportExpression':
        return node.source.type === 'Literal' ? { specifier: nameOf(node.source), path: [] } : undefined;
      case 'CallExpression': {
        const [first] = node.arguments;
        const callee = nameOf(node.callee);
        if (LOADER.test(callee) && first?.type === 'Literal') return { specifier: nameOf(first), path: [] };
        return first && /^__(toESM|importDefault|importStar)$/.test(callee) ? this.importedAt(first) : undefined;
      }
      default:
        return undefined;
    }
  }

  private add(imported: Imported | undefined, { start, end }: AnyNode, plugins: string[] = []): void {
    if (imported) this.settings.push({ ...imported, plugins, start, text: this.text.slice(start, end) });
  }
}

/** Loaders differ in where they put a `default`. */
function inside({ specifier, path }: Imported, name: string): Imported {
  return { specifier, path: name === 'default' ? path : [...path, name] };
}
