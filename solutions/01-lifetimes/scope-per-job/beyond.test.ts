// Beyond the kata's goals, the solution survives a session that fails to close.
import { expect, onTestFinished, vi } from 'vitest';
import { outcomeOf, test } from '#fixtures';
import { startWorker } from './cashback-worker.ts';

test('a session that fails to close does not stop the worker', async ({ shop }) => {
  const log = vi.spyOn(console, 'error').mockReturnValue();
  onTestFinished(() => log.mockRestore());
  const ada = await shop.add('customer', { name: 'Ada' });
  const reports = [];
  const [done, failed] = ['done', 'failed'].map((word) => () => reports.push(word));
  // This queue hands out both jobs even after `stop`, which then waits for them.
  async function* queue() {
    for (const amount of [100, 20]) yield { customerId: ada.id, amount, done, failed };
  }
  const close = () => Promise.reject(new Error('the fraud service has hung up'));

  const worker = startWorker(shop.orm, queue, () => ({ approve: async () => {}, close }));
  const ending = await outcomeOf(worker.stop().then(() => 'stopped'));

  expect(reports, 'Both jobs should be done, and reported once').toEqual(['done', 'done']);
  expect((await shop.get('customer', ada.id)).credit, 'Ada should get both amounts').toBe(120);
  expect(ending, 'The worker should stop cleanly').toBe('stopped');
  expect(log, 'Each failure to close should be logged').toHaveBeenCalledTimes(2);
});
