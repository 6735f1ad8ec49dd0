import { expect, test } from 'vitest';
import { sharedContext } from '../support/index.js';

const sc = sharedContext({ master: 'local', workerMemory: '64m', maxTaskAttempts: 1 });

test('a small worker can fill 1,000 reducers one by one, and then write to them all at once', async () => {
  const pairs = sc.range(0, 3_005_000, 1, 1).map((i) => [i < 3_000_000 ? Math.floor(i / 3000) : i % 1000, 1]);
  expect(await pairs.partitionBy(1000).coalesce(1).count()).toBe(3_005_000);
});
