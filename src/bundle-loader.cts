// Runs the bundle that the build makes of the modules that every job needs. See scripts/bundle-core.mjs.
// It is CommonJS, so that a worker can start without Node's loader of ES modules.
import path = require('node:path');
import codeCache = require('./common/code-cache.cjs');

const file = path.join(__dirname, 'bundle.cjs');
/** A loader such as tsx or a test runner may run this file a second time. */
const KEY = Symbol.for(`kindling ${file}`);

/** Node maps the stack frames only of files that it loaded itself. */
const wantsSourceMaps = [...process.execArgv, process.env.NODE_OPTIONS].join().includes('--enable-source-maps');

if (!(KEY in globalThis)) {
  const importModule = (specifier: string): Promise<unknown> => import(specifier);
  const value: unknown = wantsSourceMaps
    ? require(file)
    : codeCache.runCached(file, { require, __filename: file, importModule });
  Reflect.defineProperty(globalThis, KEY, { value });
}

/** The exports of each module in the bundle, by its path. */
export = (Reflect.get(globalThis, KEY) as { modules: Readonly<Record<string, object>> }).modules;
