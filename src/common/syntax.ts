import { createRequire } from 'node:module';
import type { AnyNode, Class, Options, Program } from 'acorn';
import type { AnalyzeOptions, Scope } from 'eslint-scope';
// oxlint-disable-next-line import/default -- it is the whole of a CommonJS file
import codeCache from './code-cache.cjs';

// Loaded on first use: most workers never parse anything.
const load = createRequire(import.meta.url);
let acorn: typeof import('acorn') | undefined;

export function parseProgram(source: string, options: Partial<Options>): Program {
  acorn ??= codeCache.runCached(load.resolve('acorn')) as typeof import('acorn');
  return acorn.parse(source, { ecmaVersion: 'latest', ...options });
}

/** Parses an expression that was cut out of its file, where `super`, `#names` and `import.meta` had a meaning. */
export function parseFragment(code: string): { program: Program; root: AnyNode } {
  const options = { allowSuperOutsideMethod: true, allowImportExportEverywhere: true, checkPrivateFields: false };
  const program = parseProgram(code, { ...options, ranges: true });
  return { program, root: (program.body[0] as AnyNode & { expression: AnyNode }).expression };
}

/** Gives the global scope of a program that was parsed with ranges. */
export function analyzeScopes(program: Program, options: AnalyzeOptions = {}): Scope {
  const { analyze } = load('eslint-scope') as typeof import('eslint-scope');
  const tree = program as unknown as Parameters<typeof analyze>[0];
  return analyze(tree, { ecmaVersion: 2025, ignoreEval: true, ...options }).globalScope!;
}

/** Visits each node before its children, and skips the children when `visit` gives false. */
export function walk(node: AnyNode, visit: (node: AnyNode, parent?: AnyNode) => boolean, parent?: AnyNode): void {
  if (!visit(node, parent)) return;
  for (const child of Object.values(node).flat() as (AnyNode | null)[]) {
    if (typeof child?.type === 'string') walk(child, visit, node);
  }
}

/** An identifier's name or a literal's value; empty for any other node. */
export function nameOf(node: AnyNode): string {
  return node.type === 'Identifier' ? node.name : node.type === 'Literal' ? String(node.value) : '';
}

export function hasPrivateInstanceMembers(classSource: string): boolean {
  if (!classSource.startsWith('class') || !classSource.includes('#')) return false;
  const { root } = parseFragment(`(${classSource})`);
  if (root.type !== 'ClassExpression') return false;
  return (root as Class).body.body.some(
    (member) => member.type !== 'StaticBlock' && !member.static && member.key.type === 'PrivateIdentifier',
  );
}
