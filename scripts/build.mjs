// Compiles src/ into dist/. Installs the dependencies first when they are missing, so that any
// npm script works as the first command in a fresh clone.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const compiler = join(root, 'node_modules/typescript/bin/tsc');

/** The compiler cannot emit this. Declaring the classes a second time would make `import` and `require` give different types. */
const COMMONJS_TYPES = `// @ts-ignore: Node can require an ES module, though TypeScript before 5.8, or with module node16, says it cannot.
export * from './index.js';
`;

function run(command, args, options) {
  // Output goes to stderr: `npm pack` and `npm start` own stdout.
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (error) throw error;
  if (status !== 0) process.exit(status ?? 1);
}

/** The compiler leaves the output of deleted sources behind, and it would be packed. */
function removeStaleOutput() {
  for (const name of readdirSync(join(root, 'dist'), { recursive: true })) {
    const source = name.replace(/(?:\.d\.(c?)ts|\.(c?)js(?:\.map)?)$/, '.$1$2ts').replace(/\.wasm$/, '');
    if (!existsSync(join(root, 'src', source))) rmSync(join(root, 'dist', name), { recursive: true, force: true });
  }
}

if (!existsSync(compiler)) {
  // `--global=false`: a global install from a git URL runs this script with npm's global setting on.
  const args = ['ci', '--include=dev', '--ignore-scripts', '--global=false', '--dry-run=false'];
  run('npm', args, { shell: process.platform === 'win32' });
}
run(process.execPath, [compiler]);
removeStaleOutput();
await (await import('./build-kernels.mjs')).buildKernels(root);
writeFileSync(join(root, 'dist/index.d.cts'), COMMONJS_TYPES);
await (await import('./bundle-core.mjs')).bundleCore(join(root, 'dist'));
