import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { startNode, tempDir } from '../support/index.js';

const root = fileURLToPath(new URL('../..', import.meta.url));

test('compiled code is kept and used again, but not by another build of Node, or if it is damaged or the code has changed', async () => {
  const cwd = tempDir({
    'main.mjs': `import { Context } from './copy/dist/index.js';
      const sc = new Context({ master: 'local[1]' });
      console.log(await sc.range(0, 4).map((n) => 2 * n).sum(), await sc.stop().then(() => sc.range(0, 1).count()).catch((error) => error.code));`,
  });
  const copy = join(cwd, 'copy');
  mkdirSync(copy);
  for (const name of ['dist', 'package.json']) cpSync(join(root, name), join(copy, name), { recursive: true });
  symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));
  const run = async (...flags) => (await startNode([...flags, 'main.mjs'], { cwd })).stdout;
  const entries = () => readdirSync(join(copy, '.cache')).map((name) => join(copy, '.cache', name));
  const identities = () => entries().map((path) => statSync(path).ino);

  expect(await run()).toBe('12 CANCELLED\n');
  const first = identities();
  expect(first).toHaveLength(3);
  expect(await run()).toBe('12 CANCELLED\n');
  expect(identities()).toEqual(first);

  expect(await run('--import', 'data:text/javascript,process.versions.patched = "1"')).toBe('12 CANCELLED\n');
  expect(entries()).toHaveLength(5);

  for (const path of entries()) writeFileSync(path, readFileSync(path).fill(0xab, 200, 90_000));
  expect(await run()).toBe('12 CANCELLED\n');

  const bundle = join(copy, 'dist/bundle.cjs');
  writeFileSync(bundle, readFileSync(bundle, 'utf8').replaceAll('CANCELLED', 'CANCELLEX'));
  expect(await run()).toBe('12 CANCELLEX\n');
});
