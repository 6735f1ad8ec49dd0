// Node takes over a millisecond to load each ES module, and the driver and every worker need more than a hundred.
// This moves those modules into one script, which src/bundle-loader.cts runs, and leaves each file as a re-export, so that every
// path still works. A re-export is a copy, so only a module in the bundle may import a `let` from it.
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, isAbsolute, join, posix, relative, resolve, sep } from 'node:path';
import { rollup } from 'rollup';

/** All that these import statically goes into the bundle. The first stays a file of its own. */
const ENTRIES = [
  'index.js',
  'executor/local/worker-main.js',
  'optimizer/job-optimizer.js',
  'optimizer/task-optimizer.js',
  'io/formats/csv/read-csv.js',
  'io/formats/json/read-json.js',
];
const [BUNDLE, LOADER] = ['bundle.cjs', 'core.js'];

/** Code from the cache cannot say `import()`, so its loader supplies that. */
const INTRO = `var importModule = importModule ?? ((specifier) => import(specifier));
const loadModule = async (specifier) => exports.modules[specifier.slice('./'.length)] ?? importModule(specifier);
const bundleUrl = require('node:url').pathToFileURL(__filename).href;`;

/** One wider character would make the engine hold, and the inspector hash, the whole file at two bytes each. */
const ONLY_ASCII = {
  name: 'only-ascii',
  renderChunk: (code) => ({
    code: code.replace(/[\u0080-\uffff]/g, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`),
    map: null,
  }),
};

export async function bundleCore(dist) {
  const nameOf = (path) => relative(dist, path).replaceAll(sep, '/');
  const modules = await writeBundle(dist, nameOf);
  for (const { name, exports } of modules) {
    const code = `import { modules } from '${loaderFrom(name)}';\nexport const { ${exports.join(', ')} } = modules['${name}'];\n`;
    writeFileSync(join(dist, name), code);
    rmSync(join(dist, `${name}.map`));
  }
  const bundled = new Set(modules.map(({ name }) => name));
  for (const name of readdirSync(dist, { recursive: true }).map((each) => nameOf(join(dist, each))))
    if (name.endsWith('.js') && !bundled.has(name)) linkToBundle(dist, name, bundled);
}

/** Gives the name and exports of each module in it. */
async function writeBundle(dist, nameOf) {
  const plugin = {
    name: 'keep-locations',
    load: (id) =>
      existsSync(`${id}.map`) ? { code: readFileSync(id, 'utf8'), map: readFileSync(`${id}.map`, 'utf8') } : null,
    // What loads on first use stays in its own file, unless it is among the entries.
    resolveDynamicImport: (specifier, importer) =>
      typeof specifier === 'string'
        ? {
            id: specifier.startsWith('.') ? `./${nameOf(resolve(dirname(importer), specifier))}` : specifier,
            external: true,
          }
        : null,
    renderDynamicImport: () => ({ left: 'loadModule(', right: ')' }),
    resolveImportMeta: (property, { moduleId }) =>
      property === 'url' ? `new URL('./${nameOf(moduleId)}', bundleUrl).href` : null,
  };
  const options = {
    external: (specifier) => (specifier.startsWith('.') ? specifier.endsWith('.cjs') : !isAbsolute(specifier)),
    makeAbsoluteExternalsRelative: false,
    treeshake: false,
    onwarn(warning) {
      throw new Error(warning.message);
    },
  };

  const modules = [];
  const lister = {
    name: 'list-exports',
    moduleParsed({ id, exports }) {
      if (nameOf(id) !== ENTRIES[0]) modules.push({ name: nameOf(id), exports });
    },
  };
  const input = ENTRIES.map((entry) => join(dist, entry));
  const { cache } = await rollup({ ...options, input, plugins: [plugin, lister] });
  modules.sort((a, b) => (a.name < b.name ? -1 : 1));

  const aliased = (index, link) => modules[index].exports.map((name) => `${name}${link}${name}$${index}`).join(', ');
  const entry = [
    // First, so that the modules run in the order in which the package's entry point runs them.
    `import './context.js';`,
    `import { registerBundledModules } from './closures/references.js';`,
    ...modules.map(({ name }, index) => `import { ${aliased(index, ' as ')} } from './${name}';`),
    `export const modules = registerBundledModules({`,
    ...modules.map(({ name }, index) => `'${name}': { ${aliased(index, ': ')} },`),
    `});`,
  ];
  const file = join(dist, BUNDLE);
  writeFileSync(file, entry.join('\n'));
  const bundle = await rollup({ ...options, cache, input: file, plugins: [plugin] });
  await bundle.write({
    file,
    format: 'cjs',
    intro: INTRO,
    paths: (id) => (id.endsWith('.cjs') ? `./common/${posix.basename(id)}` : id),
    sourcemap: true,
    // The package holds the sources themselves.
    sourcemapExcludeSources: true,
    plugins: [ONLY_ASCII],
  });
  return modules;
}

function loaderFrom(name) {
  return posix.relative(posix.dirname(name), LOADER).replace(/^(?!\.)/, './');
}

/** Makes a file go straight to the bundle, not through a re-export for each import. Each line stays where it is, so its source map holds. */
function linkToBundle(dist, name, bundled) {
  let head = `import { modules as bundledModules } from '${loaderFrom(name)}'; `;
  const code = readFileSync(join(dist, name), 'utf8').replace(
    /^(import|export) (\{.*\}) from '(\..*)';$/gm,
    (statement, keyword, names, specifier) => {
      const target = posix.join(posix.dirname(name), specifier);
      if (!bundled.has(target)) return statement;
      const declaration = `const ${names.replaceAll(' as ', ': ')} = bundledModules['${target}'];`;
      const line = `${head}${keyword === 'export' ? 'export ' : ''}${declaration}`;
      head = '';
      return line;
    },
  );
  writeFileSync(join(dist, name), code);
}
