import { readFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';
import { type Conf, confText } from '../../../common/conf.js';
import { invalidArgument } from '../../../common/errors.js';
import { readSettingFile } from './settings.js';

/** Where a store's private CA is named: by a key, or else by a variable. */
export interface CaSetting {
  readonly key: string;
  readonly variable?: string;
}

export const S3_CA: CaSetting = { key: 'kindling.s3.ca.file', variable: 'AWS_CA_BUNDLE' };
export const HDFS_CA: CaSetting = { key: 'kindling.webhdfs.ca.file' };

const carrierOf = ({ key }: CaSetting): string => `${key}.content`;
const fileOf = (conf: Conf, { key, variable }: CaSetting): string | undefined =>
  confText(conf, key) ?? (variable && process.env[variable]);

/** The usual authorities and the private ones; `undefined`, which leaves it to Node, if none is named. */
export function trustedAuthorities(conf: Conf, setting: CaSetting): string[] | undefined {
  const carried = conf[carrierOf(setting)];
  if (carried) return [...rootCertificates, carried];
  const file = fileOf(conf, setting);
  if (!file) return undefined;
  const name = confText(conf, setting.key) ? setting.key : setting.variable!;
  const pem = certificatesIn(readSettingFile(name, file).toString());
  if (!pem) throw invalidArgument(`${name} must name a PEM file, and ${file} is not one`);
  return [...rootCertificates, pem];
}

/** `conf` for workers on other machines, with the certificates of the files that only this one may have. */
export function withAuthorities(conf: Conf): Conf {
  const carried: Record<string, string> = {};
  for (const setting of [S3_CA, HDFS_CA]) {
    const file = fileOf(conf, setting) || process.env.NODE_EXTRA_CA_CERTS;
    try {
      if (file) carried[carrierOf(setting)] = certificatesIn(readFileSync(file, 'utf8'));
    } catch {
      // The store says so if it is used; a job that does not use it must still run.
    }
  }
  return { ...conf, ...carried };
}

/** A PEM file may also hold a private key, which must not travel. */
function certificatesIn(text: string): string {
  return text.match(/-----BEGIN CERTIFICATE-----[^]*?-----END CERTIFICATE-----/g)?.join('\n') ?? '';
}
