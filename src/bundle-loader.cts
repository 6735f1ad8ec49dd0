// Runs the bundle that the build makes of the modules that every job needs. See scripts/bundle-core.mjs.
// It is CommonJS, so that a worker can start without Node's loader of ES modules.
import path = require('node:path');
import url = require('node:url');
import codeCache = require('./common/code-cache.cjs');

const file = path.join(__dirname, 'bundle.cjs');
/** A loader such as tsx or a test runner may run this file a second time. */
const KEY = Symbol.for(`kindling ${file}`);

if (!(KEY in globalThis)) {
  const value = codeCache.runCached(file, {
    require: (id: string): unknown => (id.endsWith('/code-cache.cjs') ? codeCache : require(id)),
    importModule: (specifier: string): Promise<unknown> => import(specifier),
    bundleUrl: url.pathToFileURL(file).href,
  });
  Reflect.defineProperty(globalThis, KEY, { value });
}

/** The exports of each module in the bundle, by its path. */
export = (Reflect.get(globalThis, KEY) as { modules: Readonly<Record<string, object>> }).modules;
