import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const MiB = 1 << 20;
/** These fit src/optimizer/kernels/memory.ts. */
const [CONSTANTS_AT, MEMORY_BYTES] = [10 * MiB - 512, 51 * MiB];
const LARGEST_INLINED = 250;

/** Compiles the optimiser's AssemblyScript, unless that has not changed: loading the compiler takes seconds. */
export async function buildKernels(root) {
  const [folder, target] = [join(root, 'src/optimizer/kernels'), join(root, 'dist/optimizer/kernels.wasm')];
  const sources = [fileURLToPath(import.meta.url), ...readdirSync(folder).map((name) => join(folder, name))];
  if (existsSync(target) && sources.every((file) => statSync(file).mtimeMs < statSync(target).mtimeMs)) return;
  const { default: asc } = await import('assemblyscript/asc');
  const { error, stderr } = await asc.main([
    ...[join(folder, 'index.ts'), '--outFile', target, '--enable', 'simd', '--runtime', 'stub', '--noAssert', '-O3'],
    ...['--memoryBase', String(CONSTANTS_AT), '--initialMemory', String(MEMORY_BYTES / 65536)],
  ]);
  if (error) throw new Error(`${error.message}\n${stderr}`);
  writeFileSync(target, await inlined(readFileSync(target)));
}

/** Node 20 inlines no call in WebAssembly, and the compiler only the smallest. */
async function inlined(bytes) {
  const { default: binaryen } = await import('assemblyscript/binaryen');
  const module = binaryen.readBinary(bytes);
  module.setFeatures(
    binaryen.Features.SIMD128 |
      binaryen.Features.BulkMemory |
      binaryen.Features.BulkMemoryOpt |
      binaryen.Features.SignExt |
      binaryen.Features.MutableGlobals |
      binaryen.Features.NontrappingFPToInt,
  );
  binaryen.setAlwaysInlineMaxSize(LARGEST_INLINED);
  module.optimize();
  return module.emitBinary();
}
