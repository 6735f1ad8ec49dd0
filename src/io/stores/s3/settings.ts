import type { ObjectCannedACL, PutObjectRequest, S3ClientConfig } from '@aws-sdk/client-s3';
import { type Conf, confBoolean, confBytes, confInteger, confMillis, confText } from '../../../common/conf.js';
import { invalidArgument } from '../../../common/errors.js';
import { GiB, MiB } from '../../../common/sizes.js';
import type { RetryPolicy } from '../remote/retry.js';
import { endpointOf } from '../remote/settings.js';
import { agentsOf } from './agents.js';
import { credentialsOf } from './credentials.js';

const PREFIX = 'fs.s3a.';
const OLDER_NAMES = {
  'server-side-encryption-algorithm': 'encryption.algorithm',
  'server-side-encryption.key': 'encryption.key',
};
/** Cloudflare's R2 refuses parts of different sizes. With this one, a file can reach 156 GiB. */
const R2_PART_BYTES = 16 * MiB;

type CustomerKey = Pick<PutObjectRequest, 'SSECustomerAlgorithm' | 'SSECustomerKey'>;
type NewObject = CustomerKey & Pick<PutObjectRequest, 'ServerSideEncryption' | 'SSEKMSKeyId' | 'ACL'>;

export interface S3Settings {
  readonly client: S3ClientConfig;
  /** Absent if the SDK chooses it. */
  readonly endpoint: string | undefined;
  /** Whether the server is not Amazon's own. */
  readonly isCustom: boolean;
  /** Whether it is one of S3 Express, which lists in no order, and only by a prefix that ends in a slash. */
  readonly isDirectoryBucket: boolean;
  readonly region: string | undefined;
  readonly retries: RetryPolicy;
  readonly blockSize: number;
  readonly pageSize: number;
  /** Absent if parts may grow with the file. */
  readonly partSize: number | undefined;
  readonly partsAtOnce: number;
  readonly deletesInBatches: boolean;
  readonly writesConditionally: boolean;
  readonly requesterPays: boolean;
  /** For each request that reads or adds to an object's content. */
  readonly customerKey: CustomerKey;
  /** For each request that starts an object. */
  readonly newObject: NewObject;
  readonly secrets: readonly (string | undefined)[];
}

export function s3SettingsOf(bucket: string, shared: Conf): S3Settings {
  const conf = withBucketKeys(shared, bucket);
  const { AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL } = process.env;
  const endpoint = endpointOf(
    'fs.s3a.endpoint or AWS_ENDPOINT_URL',
    confText(conf, 'fs.s3a.endpoint') ?? (AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL),
    confBoolean(conf, 'fs.s3a.connection.ssl.enabled', true) ? 'https' : 'http',
  );
  const host = endpoint === undefined ? undefined : new URL(endpoint).hostname;
  const isCustom = host !== undefined && !/\.amazonaws\.com(\.cn)?$/.test(host);
  const { customerKey, encryption } = encryptionOf(conf);
  const requestHandler = {
    connectionTimeout: confMillis(conf, 'fs.s3a.connection.establish.timeout', 10_000),
    socketTimeout: confMillis(conf, 'fs.s3a.connection.timeout', 30_000),
    ...agentsOf(conf),
  };
  return {
    client: {
      ...credentialsOf(conf, requestHandler),
      endpoint,
      forcePathStyle: confBoolean(conf, 'fs.s3a.path.style.access', isCustom),
      // The retries are ours, which also cover a body that breaks.
      maxAttempts: 1,
      // Many servers reject the newer checksums. The signature already covers the SHA-256 of what is sent.
      requestChecksumCalculation: 'WHEN_REQUIRED',
      responseChecksumValidation: 'WHEN_REQUIRED',
      expectContinueHeader: false,
      requestHandler,
    },
    endpoint,
    isCustom,
    isDirectoryBucket: /--xa?-s3$/.test(bucket),
    region:
      confText(conf, 'fs.s3a.endpoint.region') ?? /[./]s3[.-]([a-z]{2}(?:-[a-z]+)+-\d)\./.exec(endpoint ?? '')?.[1],
    retries: retriesOf(conf),
    blockSize: confBytes(conf, 'fs.s3a.block.size', 32 * MiB),
    pageSize: clamp(confInteger(conf, 'fs.s3a.paging.maximum', 1000), 1, 1000),
    partSize: confText(conf, 'fs.s3a.multipart.size')
      ? clamp(confBytes(conf, 'fs.s3a.multipart.size', 0), 5 * MiB, GiB)
      : host?.endsWith('.r2.cloudflarestorage.com')
        ? R2_PART_BYTES
        : undefined,
    partsAtOnce: Math.max(1, confInteger(conf, 'fs.s3a.fast.upload.active.blocks', 2)),
    deletesInBatches: confBoolean(conf, 'fs.s3a.multiobjectdelete.enable', true),
    writesConditionally: confBoolean(conf, 'fs.s3a.create.conditional.enabled', true),
    requesterPays: confBoolean(conf, 'fs.s3a.requester.pays.enabled', false),
    customerKey,
    newObject: { ...customerKey, ...encryption, ACL: aclOf(conf) },
    secrets: [
      ...['secret.key', 'session.token', 'proxy.password'].map((key) => confText(conf, `fs.s3a.${key}`)),
      ...['AWS_SECRET_ACCESS_KEY', 'AWS_SESSION_TOKEN'].map((name) => process.env[name]),
      customerKey.SSECustomerKey,
    ],
  };
}

/** As in S3A, a bucket's own key comes before the general one, whichever of its names each is given by. */
function withBucketKeys(conf: Conf, bucket: string): Conf {
  const own = `${PREFIX}bucket.${bucket}.`;
  const merged = { ...conf };
  for (const prefix of [PREFIX, own + PREFIX, own]) {
    for (const [key, value] of Object.entries(conf))
      if (key.startsWith(prefix)) merged[PREFIX + key.slice(prefix.length)] = value;
    for (const [older, name] of Object.entries(OLDER_NAMES))
      if (prefix + older in conf && !confText(conf, prefix + name)) merged[PREFIX + name] = conf[prefix + older]!;
  }
  return merged;
}

function retriesOf(conf: Conf): RetryPolicy {
  const firstPauseMs = confMillis(conf, 'fs.s3a.retry.interval', 150);
  const firstBusyPauseMs = confMillis(conf, 'fs.s3a.retry.throttle.interval', firstPauseMs);
  return {
    attempts: 1 + confInteger(conf, 'fs.s3a.retry.limit', 6),
    firstPauseMs,
    longestPauseMs: 20_000,
    whenBusy: {
      attempts: 1 + confInteger(conf, 'fs.s3a.retry.throttle.limit', 20),
      firstPauseMs: firstBusyPauseMs,
      longestPauseMs: Math.min(60_000, 128 * firstBusyPauseMs),
    },
    servers: 1,
  };
}

function encryptionOf(conf: Conf): { customerKey: CustomerKey; encryption?: NewObject } {
  const algorithm = confText(conf, 'fs.s3a.encryption.algorithm');
  const key = confText(conf, 'fs.s3a.encryption.key');
  switch (algorithm?.toUpperCase()) {
    case undefined:
      return { customerKey: {} };
    case 'AES256':
      return { customerKey: {}, encryption: { ServerSideEncryption: 'AES256' } };
    case 'SSE-KMS':
      return { customerKey: {}, encryption: { ServerSideEncryption: 'aws:kms', SSEKMSKeyId: key } };
    case 'DSSE-KMS':
      return { customerKey: {}, encryption: { ServerSideEncryption: 'aws:kms:dsse', SSEKMSKeyId: key } };
    case 'SSE-C':
      if (!key) throw invalidArgument('SSE-C needs fs.s3a.encryption.key, in base 64');
      return { customerKey: { SSECustomerAlgorithm: 'AES256', SSECustomerKey: key } };
    default:
      // The value is not shown, in case the key was put here by mistake.
      throw invalidArgument('fs.s3a.encryption.algorithm must be AES256, SSE-KMS, DSSE-KMS or SSE-C');
  }
}

/** S3A writes `BucketOwnerFullControl` for S3's `bucket-owner-full-control`. */
function aclOf(conf: Conf): ObjectCannedACL | undefined {
  const name = confText(conf, 'fs.s3a.acl.default');
  return name?.replace(/(?<=[a-z])(?=[A-Z])|_/g, '-').toLowerCase() as ObjectCannedACL | undefined;
}

function clamp(value: number, least: number, most: number): number {
  return Math.min(most, Math.max(least, value));
}
