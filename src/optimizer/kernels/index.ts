// The inner loops over bytes. This folder is AssemblyScript, which the build compiles to WebAssembly with SIMD.
export { CELLS, CELLS_END, ENTRIES, FIELDS, FIELDS_END, LINES, MARKS, MOST_ENTRIES } from './memory';
export { cutFields, cutPieces, mark } from './marks';
export { readNumbers } from './numbers';
export { entryCount, findTexts, forgetTexts, lacked } from './texts';
export { scanJson } from './json';
