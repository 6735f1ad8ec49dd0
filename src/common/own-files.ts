import { fileURLToPath } from 'node:url';

/** The folder of Kindling's compiled code, with a final slash. */
export const OWN_URL = new URL('..', import.meta.url).href;
export const OWN_DIRECTORY = fileURLToPath(OWN_URL);

/** Where the source maps point. */
const SOURCE_URL = new URL('../src/', OWN_URL).href;
const OWN_PREFIXES = [OWN_URL, OWN_DIRECTORY, SOURCE_URL, fileURLToPath(SOURCE_URL)];

/** Whether a file path or URL, alone or in a stack frame, is Kindling's own code. */
export function mentionsOwnFile(text: string): boolean {
  return OWN_PREFIXES.some((prefix) => text.includes(prefix));
}
