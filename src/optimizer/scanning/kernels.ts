import { readFileSync } from 'node:fs';

type Address = { readonly value: number };

/** What ../kernels/index.ts exports. */
export interface Kernels extends Record<
  'CELLS' | 'CELLS_END' | 'ENTRIES' | 'FIELDS' | 'FIELDS_END' | 'LINES' | 'MARKS' | 'MOST_ENTRIES',
  Address
> {
  readonly memory: { readonly buffer: ArrayBuffer };
  mark(end: number, separator: number, quote: number): number;
  cutFields(
    cell: number,
    stride: number,
    count: number,
    field: number,
    isRest: boolean,
    quote: number,
    code: number,
  ): void;
  cutPieces(cell: number, count: number, code: number): void;
  readNumbers(cell: number, stride: number, count: number, takesPoint: boolean): 0 | 1;
  findTexts(cell: number, stride: number, count: number, most: number): number;
  entryCount(): number;
  lacked(): number;
  forgetTexts(): void;
  scanJson(end: number, width: number, most: number): number;
}

declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object) => { exports: Kernels };
};

let compiled: object | undefined;

/** Each has a memory of its own. Throws where there is no WebAssembly with SIMD, or no room for that. */
export function newKernels(): Kernels {
  compiled ??= new WebAssembly.Module(readFileSync(new URL('../kernels.wasm', import.meta.url)));
  return new WebAssembly.Instance(compiled).exports;
}
