import type { Debugger } from 'node:inspector';
import { isAbsolute } from 'node:path';
import { fileURLToPath } from 'node:url';
import { mentionsOwnFile } from '../common/own-files.js';
import { type FunctionLocation, inspectorSession, locate, post } from './inspector.js';

/** A file as the engine compiled it, after any transpiler. */
export interface Script {
  readonly id: string;
  readonly url: string;
  /** Its path, if it came from a file. */
  readonly file: string | undefined;
  readonly isModule: boolean;
  readonly sourceMapUrl: string | undefined;
  readonly startLine: number;
  readonly startColumn: number;
}

/** Where a function's text starts in its script, counting from 0. */
export interface Site {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** A loader compiled the script on the driver, so the place is not one in the file as a worker would load it. */
  readonly isCompiled?: boolean;
}

export interface Origin {
  readonly script: Script;
  readonly location: FunctionLocation;
}

/** Ends the file's name in the frames of a sent function whose site `isCompiled`. */
export const SENT_MARK = '?sent';

const scriptsById = new Map<string, Script>();
const scriptsByFile = new Map<string, Script>();
const sources = new WeakMap<Script, { text: string; lineStarts: number[] }>();
const origins = new WeakMap<object, Origin | undefined>();
let isDebugging = false;

/** Where a function was defined; nothing for a built-in or bound one. */
export function originOf(fn: object): Origin | undefined {
  if (!origins.has(fn)) {
    const location = locate(fn);
    const script = location && scriptById(location.scriptId);
    origins.set(fn, script && { script, location });
  }
  return origins.get(fn);
}

function scriptById(id: string): Script | undefined {
  if (!scriptsById.has(id)) enableDebugger();
  return scriptsById.get(id);
}

export function scriptByFile(file: string): Script | undefined {
  if (!scriptsByFile.has(file)) enableDebugger();
  return scriptsByFile.get(file);
}

export function fileOf(url: string): string | undefined {
  return url.startsWith('file:') ? fileURLToPath(url) : isAbsolute(url) ? url : undefined;
}

/** Code that a worker can load for itself. */
export function isPackageFile(file: string): boolean {
  return /[\\/]node_modules[\\/]/.test(file) || mentionsOwnFile(file);
}

export function isOwnCode({ file }: Script): boolean {
  return file !== undefined && mentionsOwnFile(file);
}

/** Only a loader's inline map means that the text is not the file's. */
export function isCompiledByLoader(script: Script): boolean {
  return script.sourceMapUrl?.startsWith('data:') ?? false;
}

export function textOf(script: Script): string {
  return sourceOf(script).text;
}

export function isStrict(script: Script): boolean {
  return script.isModule || isOwnCode(script) || /["']use strict["']/.test(textOf(script).slice(0, 4000));
}

/** The offset in the script at which `source`, the text of the function at `location`, starts; -1 if it is not there. */
export function offsetOf(script: Script, location: FunctionLocation, source: string): number {
  const { text, lineStarts } = sourceOf(script);
  const line = location.lineNumber - script.startLine;
  // The engine points inside the function, at its parameters.
  return text.lastIndexOf(
    source,
    (lineStarts[line] ?? 0) + location.columnNumber - (line === 0 ? script.startColumn : 0),
  );
}

export function siteOf(script: Script, location: FunctionLocation, source: string): Site {
  // The bundle's text takes long to fetch, and only the line of our own function matters.
  if (isOwnCode(script)) return { file: script.file!, line: location.lineNumber, column: location.columnNumber };
  const offset = offsetOf(script, location, source);
  const site = siteAt(script, Math.max(0, offset));
  return offset < 0 ? { ...site, line: location.lineNumber, column: location.columnNumber } : site;
}

export function siteAt(script: Script, offset: number): Site {
  const { lineStarts } = sourceOf(script);
  const line = lineStarts.findLastIndex((start) => start <= offset);
  const column = offset - lineStarts[line]! + (line === 0 ? script.startColumn : 0);
  const isCompiled = script.file !== undefined && isCompiledByLoader(script);
  return { file: script.file ?? script.url, line: line + script.startLine, column, isCompiled };
}

function sourceOf(script: Script): { text: string; lineStarts: number[] } {
  let source = sources.get(script);
  if (!source) {
    const text = fetchText(script);
    source = {
      text,
      lineStarts: [0, ...Array.from(text.matchAll(/\r\n?|[\n\u2028\u2029]/g), (end) => end.index + end[0].length)],
    };
    sources.set(script, source);
  }
  return source;
}

function fetchText(script: Script): string {
  enableDebugger();
  return post<Debugger.GetScriptSourceReturnType>('Debugger.getScriptSource', { scriptId: script.id }).scriptSource;
}

/** Enabling replays every script, which is slow, so the debugger stays on until the running code yields. */
function enableDebugger(): void {
  if (isDebugging) return;
  isDebugging = true;
  inspectorSession().on('Debugger.scriptParsed', noteScript);
  post('Debugger.enable');
  post('Debugger.setSkipAllPauses', { skip: true });
  queueMicrotask(() => {
    post('Debugger.disable');
    inspectorSession().off('Debugger.scriptParsed', noteScript);
    isDebugging = false;
  });
}

function noteScript({ params }: { params: Debugger.ScriptParsedEventDataType }): void {
  if (scriptsById.has(params.scriptId)) return;
  const script: Script = {
    id: params.scriptId,
    url: params.url,
    file: fileOf(params.url),
    isModule: params.isModule === true,
    sourceMapUrl: params.sourceMapURL || undefined,
    startLine: params.startLine,
    startColumn: params.startColumn,
  };
  scriptsById.set(script.id, script);
  // A function that we compiled under a file's name, or a loader's wrapper, must not hide the file's source map.
  if (script.file && (script.sourceMapUrl || !scriptsByFile.has(script.file))) scriptsByFile.set(script.file, script);
}
