import { constructorOf, sourceOf } from '../../serde/values/prototypes.js';
import { findReference } from '../origins.js';
import { isOfPackage } from '../references.js';
import { Refusal, type Step } from '../refusal.js';
import { digestState, type Doubt } from './doubts.js';

/**
 * A package may give a class its methods only as it makes the first instance, as zod does. A copy of an instance
 * then has none in a worker that made no other. `step` leads to the instance.
 */
export function doubtMethods(prototype: object, step: Step | undefined): Doubt[] {
  const Class = constructorOf(prototype);
  const reference = Class && findReference(Class);
  if (!Class || !isOfPackage(reference)) return [];
  const name = Object.getOwnPropertyNames(prototype).find((each) => each !== 'constructor');
  if (name === undefined || sourceOf(Class).startsWith('class')) return [];
  const refusal = new Refusal('', { name, value: undefined, before: step });
  const message = refusal.explain('all its methods').message.replace('\n', ' ');
  return [{ message, probe: { reference, steps: ['prototype', { has: name }], digest: digestState(true) } }];
}
