import { readFileSync, realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import { importFile, registerCompiler } from '../../closures/loading/load-file.js';
import { TYPESCRIPT_FILE } from '../../closures/loading/resolve-source.js';
import { codeOf, invalidArgument } from '../../common/errors.js';
import type { Context } from '../../context.js';
import { localError } from '../../common/local-errors.js';
import { parseProgram } from '../../common/syntax.js';
import { EXIT, ExitError, usageError } from '../exit-status.js';
import { redirectImports, redirectOwnRequires } from '../own-package.js';

export type Job = (sc: Context, args: string[]) => unknown;

export interface JobFile {
  readonly path: string;
  readonly source: string;
}

const IMPORTS_TYPESCRIPT = /\b(from|import|require)\s*\(?\s*['"][^'"\n]*\.[cm]?tsx?['"]/;
const TYPE_IMPORTS = /^import type \{[^}]*\} from /gm;
/** A false match only costs the start of the hooks' thread. */
const IMPORTS_MORE_THAN_NODE = /\b(from|import)\s*['"](?!node:)|\bimport\s*\((?!['"]node:)/;

export function readJobFile(file: string): JobFile {
  const path = resolve(file);
  try {
    return { path: realpathSync(path), source: readFileSync(path, 'utf8') };
  } catch (error) {
    if (codeOf(error) === 'EISDIR') throw usageError(`The job ${path} is a directory; name its file`);
    const { code, message } = localError(error, `read the job ${path}`, path);
    throw new ExitError(code === 'PATH_NOT_FOUND' ? EXIT.usage : EXIT.failed, code, message, path);
  }
}

/** Loads a job, TypeScript or JavaScript, ESM or CommonJS, and gives its default export. */
export async function loadJob(file: JobFile): Promise<Job> {
  const { path, source } = file;
  const needsCompiler = TYPESCRIPT_FILE.test(path) || IMPORTS_TYPESCRIPT.test(source);
  if (needsCompiler) await registerCompiler(path);
  if (IMPORTS_MORE_THAN_NODE.test(source.replace(TYPE_IMPORTS, ''))) redirectImports();
  redirectOwnRequires();
  const { default: exported } = (await importJob(file)) as { default?: Job | { default?: Job } };
  // A transpiled CommonJS module has its default export one level down.
  const job = typeof exported === 'function' ? exported : exported?.default;
  if (typeof job !== 'function')
    throw invalidArgument(`${path} must export a function by default: export default async (sc, args) => { … }`);
  return job;
}

async function importJob(file: JobFile): Promise<unknown> {
  try {
    return await importFile(file.path, redirectImports);
  } catch (error) {
    if (error instanceof SyntaxError && !TYPESCRIPT_FILE.test(file.path)) addPlace(error, file);
    throw error;
  }
}

/** Node does not say where in an ES module a syntax error is. */
function addPlace(error: SyntaxError, { path, source }: JobFile): void {
  if (error.stack?.includes(path)) return;
  try {
    parseProgram(source, { sourceType: 'module' });
  } catch (found) {
    const { loc } = found as { loc?: { line: number; column: number } };
    if (loc) error.stack += `\n    at ${path}:${loc.line}:${loc.column + 1}`;
  }
}
