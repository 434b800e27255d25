// Beyond the kata's goals, the solution survives a request that has a transaction open.
import { expect } from 'vitest';
import { test } from '#fixtures';
import { salesReport } from './sales-report.ts';

test('a report’s time limit does not stay on the request’s transaction', async ({ shop }) => {
  const limits = { signal: new AbortController().signal, timeLimitMs: 600_000 };

  await shop.newContext().transactional(async (tx) => {
    const usual = await tx.execute('show statement_timeout');

    await salesReport(tx, limits);

    const now = await tx.execute('show statement_timeout');
    expect(now, 'The rest of the request should keep its usual limit').toEqual(usual);
  });
});
