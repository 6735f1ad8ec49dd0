// The bundle, for ES modules. Importing its loader would make Node parse that for its exports.
import { createRequire } from 'node:module';

export const modules = createRequire(import.meta.url)('./bundle-loader.cjs') as typeof import('./bundle-loader.cjs');
