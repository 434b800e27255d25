import { expect } from 'vitest';
import { scenario, test, watchMemory } from '#fixtures';
import { startWorker } from './cashback-worker.ts';

const [ada, ben, nobody] = [1, 2, 99];
const tooMuch = 9000;

/** Ada and Ben have 5000 each. The fraud service refuses a balance of more than 10,000. */
async function start(shop, wire, { outside = async () => {}, isDown = () => false } = {}) {
  for (const name of ['Ada', 'Ben']) await shop.add('customer', { name, credit: 5000 });
  const seen = { open: 0, most: 0, taken: 0, reports: [] };
  const jobs = [];
  let wake = () => {};

  async function* queue(signal) {
    signal.addEventListener('abort', () => wake());
    while (!signal.aborted) {
      if (seen.taken < jobs.length) yield jobs[seen.taken++];
      else await new Promise((resolve) => (wake = resolve));
    }
  }

  function connect() {
    if (isDown()) throw new Error('the fraud service is down');
    let isOpen = true;
    seen.most = Math.max(seen.most, ++seen.open);
    return {
      async approve({ id, credit }) {
        seen.shown = [id, credit];
        await outside('the fraud check');
        if (!isOpen || credit > 10_000) throw new Error('refused');
      },
      async close() {
        await outside('closing the session', { canFail: false });
        if (isOpen) seen.open--;
        isOpen = false;
      },
    };
  }

  /** Queues a job, and gives "done" or "failed" when the worker reports on it. */
  function enqueue(customerId, amount) {
    wire.note(`a job is queued: ${amount} for customer ${customerId}`);
    const { promise, resolve } = Promise.withResolvers();
    const report = (word) => () => {
      seen.reports.push(word);
      seen.sqlAtLastReport = wire.statements().length;
      resolve(word);
    };
    jobs.push({ customerId, amount, done: report('done'), failed: report('failed') });
    wake();
    return promise;
  }

  const worker = startWorker(shop.orm, queue, connect);
  const pay = (id, amount) => wire.finished(enqueue(id, amount), 'The job never ended');
  return { seen, enqueue, pay, stop: () => worker.stop() };
}

const creditOf = async (shop, id) => (await shop.get('customer', id)).credit;

test('cashback is added to a customer’s credit', async ({ shop, wire }) => {
  const { pay } = await start(shop, wire);

  expect(await pay(ada, 100), 'Nothing is wrong with Ada’s cashback').toBe('done');
  expect(await creditOf(shop, ada), 'Ada had 5000, and got 100').toBe(5100);
  expect(await pay(nobody, 100), 'There is no such customer').toBe('failed');
});

test('cashback does not bring back credit that was spent', async ({ shop, wire }) => {
  const { pay } = await start(shop, wire);

  await pay(ada, 100);
  wire.note('Ada spends all her credit');
  await shop.change('customer', ada, { credit: 0 });
  await pay(ada, 100);

  expect(await creditOf(shop, ada), 'Ada spent everything, and then got 100').toBe(100);
});

test('the worker outlasts a fraud service that is down', async ({ shop, wire }) => {
  let isDown = true;
  const { pay } = await start(shop, wire, { isDown: () => isDown });

  for (const when of ['from the start', 'again']) {
    wire.note(`the service is down ${when}: no new session can be opened`);
    expect(await pay(ada, tooMuch), 'Nobody has approved that').toBe('failed');
    isDown = false;
    expect(await pay(ada, 100), 'The service is back, so this job should work').toBe('done');
    isDown = true;
  }
  expect(await creditOf(shop, ada), 'Just two jobs should be paid').toBe(5200);
});

const cashback = scenario(async ({ shop, wire, outside }) => {
  const { enqueue, stop, seen } = await start(shop, wire, { outside });
  const [paid, refused] = ['queues 100 for customer 1', 'queues too much for customer 1'];

  return {
    actors: { [paid]: () => enqueue(ada, 100), [refused]: () => enqueue(ada, tooMuch) },
    async throughout() {
      expect(await creditOf(shop, ada), 'A refusal is never paid').toBeLessThan(tooMuch);
      expect(seen.most, 'At most one session should be open at a time').toBeLessThanOrEqual(1);
    },
    async check({ calls, outcomes, isInDoubt }) {
      expect(await enqueue(ben, 30), 'The worker should go on to Ben’s job').toBe('done');
      for (const { does, outcome, faults } of calls) {
        if (does === refused) expect(outcome, 'The fraud service refuses that').toBe('failed');
        else if (faults.length === 0) expect(outcome, 'Nothing is wrong with that').toBe('done');
      }
      const due = 5000 + 100 * outcomes.filter((it) => it === 'done').length;
      // If the reply to a commit is lost, a job may be paid although it failed.
      const endings = isInDoubt ? [due, 5100] : [due];
      expect(await creditOf(shop, ada), 'Just jobs that are done should be paid').oneOf(endings);
    },
    async afterwards({ calls }) {
      await shop.change('customer', ada, { credit: 0 });
      await enqueue(ada, 8000);
      expect(seen.shown, 'The service should see her new balance').toEqual([ada, 8000]);
      await stop();
      expect(seen.open, 'The worker has stopped, so no session should be open').toBe(0);
      expect(await creditOf(shop, ada), 'Ada spent everything, and then got 8000').toBe(8000);
      expect(await creditOf(shop, ben), 'Ben had 5000, and got 30').toBe(5030);
      expect(seen.reports, 'Each job should be reported once').toHaveLength(calls.length + 2);
    },
  };
});

test('wherever a job fails, it changes nothing, then or later', ({ sweep }) =>
  sweep.everyFault(cashback, { faults: ['error', 'deadlock', 'cut', 'lost-reply', 'outside'] }));

test('a job that comes while another is in hand waits its turn', ({ sweep }) =>
  sweep.everyOverlap(cashback, { faults: [] }));

const shutdown = scenario(async ({ shop, wire, outside }) => {
  const { enqueue, stop, seen } = await start(shop, wire, { outside });
  return {
    actors: { 'queues two jobs': () => Promise.race([enqueue(ada, 100), enqueue(ben, 100)]) },
    others: {
      async 'stops the worker'() {
        const before = seen.reports.length;
        const isBetweenJobs = seen.sqlAtLastReport === wire.statements().length;
        await Promise.race([stop(), stop()]);
        return { ...structuredClone(seen), late: seen.reports.slice(before), isBetweenJobs };
      },
    },
    check({ outcomes: [, { taken, open, reports, late, isBetweenJobs }], held }) {
      expect(reports, 'Stopping should wait for each job that was taken').toHaveLength(taken);
      expect(open, 'The worker has stopped, so no session should be open').toBe(0);
      expect(late.length, 'No job should start after the one in hand').toBeLessThanOrEqual(1);
      if (isBetweenJobs && held[0]?.name === 'closing the session') {
        expect(late, 'The next job had not started, and should not').not.toContain('done');
      }
    },
  };
});

test('whenever it is stopped, the worker ends the job in hand, and no other', ({ sweep }) =>
  sweep.everyOverlap(shutdown));

test('the customers of finished jobs do not pile up in memory', async ({ shop, wire }) => {
  const customersHeld = watchMemory(shop.orm, 'Customer');
  const { pay } = await start(shop, wire);

  for (const amount of [100, tooMuch]) {
    for (let job = 0; job < 9; job++) {
      const { id } = await shop.add('customer', { name: 'Cy', credit: 5000 });
      await pay(id, amount);
    }
    // JavaScript may keep a few objects alive by accident, such as the last that a loop has seen.
    const held = await customersHeld();
    expect(held, 'Nine jobs have ended, so their customers should be gone').toBeLessThan(4);
  }
});
