import * as kindling from '../index.js';
import { rememberReference } from '../closures/references.js';
import { redirectRequires, registerHooks } from '../closures/loading/load-file.js';
import { resolve } from '../closures/loading/own-package-hooks.js';

/**
 * Makes `kindling-rdd` mean the running copy. A job may have no copy beside it, and a second one would bring classes
 * that this one does not know.
 */
export function redirectImports(): void {
  registerHooks({ resolve }, new URL('../closures/loading/own-package-hooks.js', import.meta.url));
  // Closures would look these up by the job's import, without the hooks. Functions and classes know their own file.
  rememberReference(kindling, { kind: 'own', id: 'index.js', path: [] });
  for (const [name, value] of Object.entries(kindling))
    if (typeof value === 'object') rememberReference(value, { kind: 'own', id: 'index.js', path: [name] });
}

/** The same for `require`. */
export function redirectOwnRequires(): void {
  redirectRequires(kindling);
}
