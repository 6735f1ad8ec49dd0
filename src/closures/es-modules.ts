import { isBuiltin } from 'node:module';
import type { Statement, ModuleDeclaration } from 'acorn';
import { sourceOf } from '../serde/values/prototypes.js';
import { type FunctionLocation, readBindings } from './inspector.js';
import { nameOf, parseProgram } from '../common/syntax.js';
import { resolveImport } from './loading/resolve-source.js';
import { esModuleId, type Reference } from './references.js';
import { isPackageFile, offsetOf, type Script, textOf } from './scripts.js';

export interface Import {
  readonly specifier: string;
  /** A namespace import has none. */
  readonly name: string | undefined;
}

interface Declarations {
  /** By local name. */
  readonly imports: Map<string, Import>;
  readonly specifiers: string[];
  /** The exported name, by local name. */
  readonly exports: Map<string, string>;
}

const declarations = new WeakMap<Script, Declarations>();

export function importOf(script: Script, localName: string): Import | undefined {
  return script.isModule ? declarationsOf(script).imports.get(localName) : undefined;
}

export function importedSpecifiers(script: Script): readonly string[] {
  return declarationsOf(script).specifiers;
}

/** What an ES module imports as `localName`, if that comes from a package or from Node. */
export function findImport(script: Script, localName: string): Reference | undefined {
  const found = importOf(script, localName);
  if (!found) return undefined;
  const { specifier, name } = found;
  if (isBuiltin(specifier)) {
    return { kind: 'builtin', id: specifier.replace(/^node:/, ''), path: name && name !== 'default' ? [name] : [] };
  }
  // What only a loader can resolve, as with a tsconfig path, is the user's code.
  const file = resolveImport(specifier, script.file ?? `${process.cwd()}/`);
  if (!file || !/\.[cm]?js$/.test(file)) return undefined;
  // A linked package lies outside node_modules, but is still imported by its bare name.
  const isPackage = isPackageFile(file) || /^[\w@]/.test(specifier.replace(/^file:/, '/'));
  return isPackage ? { ...esModuleId(file), path: name ? [name] : [] } : undefined;
}

/** The name under which the ES module that defines `fn` exports it. */
export function findExport(script: Script, location: FunctionLocation, fn: object): Reference | undefined {
  const source = sourceOf(fn);
  const offset = offsetOf(script, location, source);
  const lead = textOf(script).slice(Math.max(0, offset - 20), Math.max(0, offset));
  const declaredName = /^(?:class|(?:async )?function\*?) ([\w$]+)/.exec(source)?.[1];
  const name = /\bexport default $/.test(lead)
    ? 'default'
    : /\bexport $/.test(lead)
      ? declaredName
      : findExportedVariable(script, fn);
  return name === undefined ? undefined : { ...esModuleId(script.file!), path: [name] };
}

function findExportedVariable(script: Script, fn: object): string | undefined {
  const { exports } = declarationsOf(script);
  for (const [localName, { value, scope }] of readBindings(fn, [...exports.keys()])) {
    if (value === fn && scope === 'Module') return exports.get(localName);
  }
  // `export default name` copies the variable, and the engine may then have dropped the original.
  const ownName = (fn as { name: string }).name;
  const isDeclaredAtTop = new RegExp(`^(?:class|function) ${ownName.replace(/\W/g, '\\$&')}\\b`, 'm').test(
    textOf(script),
  );
  return isDeclaredAtTop ? exports.get(ownName) : undefined;
}

function declarationsOf(script: Script): Declarations {
  let found = declarations.get(script);
  if (!found) {
    found = { imports: new Map(), specifiers: [], exports: new Map() };
    for (const statement of parseProgram(textOf(script), { sourceType: 'module' }).body)
      noteStatement(statement, found);
    declarations.set(script, found);
  }
  return found;
}

function noteStatement(statement: Statement | ModuleDeclaration, { imports, specifiers, exports }: Declarations): void {
  if ('source' in statement && statement.source) specifiers.push(String(statement.source.value));
  if (statement.type === 'ImportDeclaration') {
    for (const each of statement.specifiers) {
      const name = each.type === 'ImportSpecifier' ? nameOf(each.imported) : 'default';
      const specifier = String(statement.source.value);
      imports.set(each.local.name, { specifier, name: each.type === 'ImportNamespaceSpecifier' ? undefined : name });
    }
  } else if (statement.type === 'ExportDefaultDeclaration' && statement.declaration.type === 'Identifier') {
    exports.set(statement.declaration.name, 'default');
  } else if (statement.type === 'ExportNamedDeclaration' && !statement.source) {
    for (const each of statement.specifiers) exports.set(nameOf(each.local), nameOf(each.exported));
    const { declaration } = statement;
    const ids =
      declaration?.type === 'VariableDeclaration' ? declaration.declarations.map(({ id }) => id) : [declaration?.id];
    for (const id of ids) if (id?.type === 'Identifier') exports.set(id.name, id.name);
  }
}
