import { expect } from 'vitest';
import { test } from '#fixtures';
import { JobRunner } from './job-runner.ts';

test('a job that begins by calling stop is waited for too', async ({ shop, wire }) => {
  const runner = new JobRunner(shop.newOrm());
  const [stopping, work] = [Promise.withResolvers(), Promise.withResolvers()];
  void runner.run(() => {
    stopping.resolve(runner.stop(new AbortController().signal));
    return work.promise;
  });

  expect(await wire.finishedOrBlocked(stopping.promise), 'That job is still running').toBe(
    'blocked',
  );
  work.resolve();
  expect(await wire.finished(stopping.promise), 'That job has ended').toBe('stopped');
});
