import { compileScript } from '../closures/compile.js';
import { type Definition, variablesOf } from '../closures/definitions.js';

const factories = new Map<string, (...values: unknown[]) => unknown>();

/** Evaluates `body` with the variables that `definition` captured, which nothing assigns to, and with `extra`. */
export function evaluateBeside(
  definition: Definition,
  body: string,
  extra: Record<string, unknown> = {},
  site = definition.site,
): unknown {
  const variables = new Map([...variablesOf(definition), ...Object.entries(extra)]);
  const source = `(function (${[...variables.keys()].join()}) { ${definition.isStrict ? "'use strict';" : ''} ${body} })`;
  const key = JSON.stringify([site, source]);
  if (!factories.has(key)) factories.set(key, compileScript(source, site) as () => unknown);
  return factories.get(key)!(...variables.values());
}
