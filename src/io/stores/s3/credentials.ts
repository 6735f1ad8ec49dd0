import { createRequire } from 'node:module';
import type { S3ClientConfig } from '@aws-sdk/client-s3';
import type * as Providers from '@aws-sdk/credential-providers';
import { type Conf, confList, confMillis, confText } from '../../../common/conf.js';
import { invalidArgument } from '../../../common/errors.js';
import { hadoopUser } from '../../hadoop-conf.js';
import { endpointOf } from '../remote/settings.js';

const ROLE = 'fs.s3a.assumed.role';
/** S3A's. */
const SESSION_MS = 30 * 60_000;

type Keys = { accessKeyId: string; secretAccessKey: string; sessionToken?: string };

/** Keeps a failure of STS from being taken for one of S3. */
export class RoleFailure extends Error {
  constructor(arn: string, cause: unknown) {
    super(`the role ${arn} could not be assumed`, { cause });
  }
}

/** With none here, the SDK's own chain looks for them. */
export function credentialsOf(
  conf: Conf,
  requestHandler: S3ClientConfig['requestHandler'],
): Pick<S3ClientConfig, 'credentials' | 'signer'> {
  if (confList(conf, 'fs.s3a.aws.credentials.provider')[0]?.endsWith('AnonymousAWSCredentialsProvider'))
    return { credentials: { accessKeyId: '', secretAccessKey: '' }, signer: { sign: async (request) => request } };
  const keys = keysOf(conf);
  const arn = confText(conf, `${ROLE}.arn`);
  if (!arn) return { credentials: keys };

  const providers = createRequire(import.meta.url)('@aws-sdk/credential-providers') as typeof Providers;
  const assume = providers.fromTemporaryCredentials({
    masterCredentials: keys ?? providers.fromNodeProviderChain({ clientConfig: { requestHandler } }),
    clientConfig: {
      endpoint: endpointOf(`${ROLE}.sts.endpoint`, confText(conf, `${ROLE}.sts.endpoint`), 'https'),
      region: confText(conf, `${ROLE}.sts.endpoint.region`),
      maxAttempts: 1,
      requestHandler,
    },
    params: {
      RoleArn: arn,
      RoleSessionName: (confText(conf, `${ROLE}.session.name`) ?? `kindling-${hadoopUser(conf)}`)
        .replace(/[^\w+=,.@-]/g, '-')
        .slice(0, 64),
      DurationSeconds: Math.round(confMillis(conf, `${ROLE}.session.duration`, SESSION_MS, 's') / 1000),
      ExternalId: confText(conf, `${ROLE}.external.id`),
      Policy: confText(conf, `${ROLE}.policy`),
    },
  });
  const credentials: typeof assume = (options) =>
    assume(options).catch((error: unknown) => Promise.reject(new RoleFailure(arn, error)));
  // With the provider's marks, the client leaves it to renew the session before it ends.
  return { credentials: Object.assign(credentials, assume) };
}

function keysOf(conf: Conf): Keys | undefined {
  const accessKeyId = confText(conf, 'fs.s3a.access.key');
  const secretAccessKey = confText(conf, 'fs.s3a.secret.key');
  if (!accessKeyId && !secretAccessKey) return undefined;
  if (!accessKeyId || !secretAccessKey)
    throw invalidArgument('Set both fs.s3a.access.key and fs.s3a.secret.key, or neither');
  return { accessKeyId, secretAccessKey, sessionToken: confText(conf, 'fs.s3a.session.token') };
}
