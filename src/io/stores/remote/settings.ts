import { readFileSync } from 'node:fs';
import { invalidArgument, messageOf } from '../../../common/errors.js';

export function readSettingFile(setting: string, file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw invalidArgument(`Cannot read the file that ${setting} names: ${messageOf(error)}`);
  }
}

/** A server's URL. `protocol` is for an address that is written without one. */
export function endpointOf(setting: string, written: string | undefined, protocol: string): string | undefined {
  if (!written) return undefined;
  const endpoint = written.includes('://') ? written : `${protocol}://${written}`;
  if (/^https?:\/\/[^@]+$/.test(endpoint) && URL.canParse(endpoint)) return endpoint.replace(/\/$/, '');
  throw invalidArgument(`${setting} must be like https://host:port, with no credentials`);
}
