import { expect } from 'vitest';
import { outcomeOf, scenario, test, watchMemory, writes } from '#fixtures';
import { Customer } from '../../shop/entities.ts';
import { JobRunner } from './job-runner.ts';
import { refund } from './refund.ts';

const noDeadline = () => new AbortController().signal;

/** Four orders are due a refund. The worker has two connections. */
async function start(shop, wire, atTheBank = async () => {}) {
  await shop.add('customer', { name: 'Ada' });
  await shop.sql(`insert into "order" (customer_id, status, total)
    select 1, 'paid', 1000 from generate_series(1, 4)`);
  const runner = new JobRunner(shop.newOrm({ pool: { max: 2 } }));
  const seen = { started: 0, running: 0, contexts: new Set(), atTheBank: [] };
  const bank = {
    async payBack(orderId) {
      seen.atTheBank.push(orderId);
      await atTheBank(orderId);
      return `refund ${orderId}`;
    },
  };
  function job(em) {
    seen.running++;
    seen.contexts.add(em);
    return refund(em, bank, ++seen.started).finally(() => seen.running--);
  }
  async function stop(deadline = noDeadline()) {
    wire.note('SIGTERM: the runner is told to stop');
    const ending = await outcomeOf(runner.stop(deadline));
    wire.note(`stop answers "${ending}"`);
    return { ending, jobsRunning: seen.running };
  }
  return { runner, seen, stop, refundNext: () => runner.run(job) };
}

const stopped = { ending: 'stopped', jobsRunning: 0 };
const refundsIn = async (shop) => (await shop.all('payment')).map((it) => it.reference).sort();

test('a runner with nothing left to do stops, and closes its ORM', async ({ shop, wire }) => {
  const { refundNext, stop } = await start(shop, wire);
  const unused = new JobRunner(shop.orm);

  expect(await refundNext(), 'The caller should get the job’s result').toBe('refund 1');
  expect(await wire.finished(stop(), 'Stopping takes too long'), 'No job is left').toEqual(stopped);
  expect(await wire.finished(unused.stop(noDeadline())), 'It never had a job').toBe('stopped');
  await wire.settled();
  expect(wire.openConnections, 'No connection should be left open').toBe(0);
});

test('refunds that are under way at a deployment are recorded', async ({ shop, wire }) => {
  const [asked, answer] = [Promise.withResolvers(), Promise.withResolvers()];
  const { refundNext, stop } = await start(shop, wire, async (orderId) => {
    if (orderId !== 1) return;
    asked.resolve();
    await answer.promise;
  });
  const adas = outcomeOf(refundNext());
  await wire.finished(asked.promise);
  wire.note('Ada’s refund waits for the bank, and Ben’s begins');
  const saving = wire.holdNext(writes('payment'));
  const bens = outcomeOf(refundNext());
  await saving.reached;

  const stopping = stop();
  await wire.settled();
  wire.note('the bank has paid Ada');
  answer.resolve();
  await wire.settled();
  saving.release();

  const outcomes = await wire.finished(Promise.all([adas, bens]));
  expect(outcomes, 'Both refunds had begun, and should finish').toEqual(['refund 1', 'refund 2']);
  expect(await wire.finished(stopping), 'Both jobs have ended').toEqual(stopped);
  expect(await refundsIn(shop), 'The bank paid twice').toEqual(['refund 1', 'refund 2']);
});

test('a runner that has stopped takes no job', async ({ shop, wire }) => {
  const { refundNext, stop } = await start(shop, wire);
  await refundNext();
  await wire.finished(stop());

  expect(await outcomeOf(refundNext()), 'The job should be refused').toMatch(/shutting down/i);
  expect(await wire.finished(stop()), 'It has stopped already').toEqual(stopped);
  await wire.settled();
  expect(wire.openConnections, 'No connection should be opened again').toBe(0);
});

test('nothing keeps the runner past its deadline', async ({ shop, wire }) => {
  const { runner, stop } = await start(shop, wire);
  wire.note('a faulty job ends, and leaves its transaction open');
  await runner.run((em) => em.begin());
  const deadline = new AbortController();

  const stopping = stop(deadline.signal);
  await wire.settled();
  wire.note('the deadline passes');
  deadline.abort();
  const { ending } = await wire.finished(stopping, 'Stopping should end at the deadline');
  expect(ending, 'The ORM cannot close while a connection is on loan').toBe('timed-out');

  wire.note('after the deadline, it is stopped again, and so are a stuck runner and an idle one');
  const [stuck, idle] = [new JobRunner(shop.newOrm()), new JobRunner(shop.newOrm())];
  void outcomeOf(stuck.run(() => new Promise(() => {})));
  for (const [name, each] of Object.entries({ first: runner, stuck, idle })) {
    const late = wire.finished(each.stop(deadline.signal), `The ${name} one should end at once`);
    expect(await late, `The ${name} runner’s deadline had passed`).toBe('timed-out');
  }
});

const deployment = scenario(async ({ shop, wire, outside }) => {
  const { runner, seen, refundNext, stop } = await start(shop, wire, () => outside('the bank'));
  const earlier = await outcomeOf(runner.run(() => JSON.parse('a job that throws at once')));
  expect(earlier, 'A job’s error should reach its caller').toMatch(/^failed.*JSON/);

  /** Two signals come. Then one more refund is asked for, and some other job fails. */
  async function deploy() {
    const [report, deadline] = [Promise.withResolvers(), noDeadline()];
    const reporting = outcomeOf(runner.run(() => report.promise.then(JSON.parse)));
    const stops = Promise.all([stop(deadline), stop(deadline)]);
    const late = outcomeOf(refundNext());
    report.resolve('a report that is not valid');
    return { endings: await stops, late: await late, report: await reporting };
  }

  return {
    actors: { 'asks for a refund': refundNext },
    others: { deploys: deploy },
    async check({ calls }) {
      const [jobs, deployed] = [calls.slice(0, -1), calls.at(-1)];
      expect(deployed.error, 'Both run and stop should return a promise').toBeUndefined();
      const { endings, late, report } = deployed.outcome;
      expect(late, 'A job that comes after SIGTERM should be refused').toMatch(/shutting down/i);
      expect(seen.started, 'Only jobs from before SIGTERM should start, once').toBe(jobs.length);
      expect(endings, 'Each stop should answer when the jobs end').toEqual([stopped, stopped]);
      expect(report, 'A job’s error should reach its caller').toMatch(/^failed.*JSON/);

      for (const { name, id, outcome, faults } of jobs) {
        if (faults.length === 0)
          expect(outcome, `${name}’s job should finish`).toBe(`refund ${id}`);
        else expect(outcome, `${name} should get the error`).toMatch(/disk full|the bank fails/);
      }
      const done = jobs.filter((it) => !it.hasFailed).map((it) => it.outcome);
      expect(await refundsIn(shop), 'Each refund should be on record').toEqual(done);
      for (const id of seen.atTheBank) {
        const { status } = await shop.get('order', id);
        expect(status, 'What a job has saved should stay saved').toBe('cancelled');
      }
      expect(seen.contexts.size, 'Each job should have its own context').toBe(jobs.length);
      await wire.settled();
      expect(wire.openConnections, 'No connection should be left open').toBe(0);
    },
  };
});

test('wherever a job is at a deployment, it runs to its end', ({ sweep }) =>
  sweep.everyOverlap(deployment));

test('jobs that are waiting for a connection run to their end too', ({ sweep }) =>
  sweep.crowd(deployment, { size: 3 }));

const slowJob = scenario(async ({ shop, wire, outside }) => {
  const { refundNext, stop } = await start(shop, wire, () => outside('the bank'));
  return {
    actors: {
      async 'starts a refund and deploys, and the deadline is when she hangs up'({ signal }) {
        void outcomeOf(refundNext());
        return Promise.all([stop(signal), stop(signal)]);
      },
    },
    async check({ calls: [{ outcome, hasHungUp, wasAnsweredMeanwhile }] }) {
      if (hasHungUp) {
        expect(wasAnsweredMeanwhile, 'Stopping should end at the deadline').toBe(true);
        const endings = outcome.map(({ ending }) => ending);
        expect(endings, 'The job had not ended').toEqual(['timed-out', 'timed-out']);
      } else {
        expect(outcome, 'Each stop should answer when the job ends').toEqual([stopped, stopped]);
        expect(await refundsIn(shop), 'The job came before SIGTERM').toEqual(['refund 1']);
      }
    },
  };
});

test('wherever a job is stuck, stopping ends at the deadline', ({ sweep }) =>
  sweep.everyHangUp(slowJob, { faults: ['outside'] }));

test('jobs that have ended do not pile up in memory', async ({ shop }) => {
  const customersHeld = watchMemory(shop.orm, 'Customer');
  const runner = new JobRunner(shop.orm);
  const { id } = await shop.add('customer', { name: 'Ada' });

  for (let job = 0; job < 9; job++) await runner.run((em) => em.findOneOrFail(Customer, id));

  // JavaScript may keep a few objects alive by accident, such as the last that a loop has seen.
  expect(await customersHeld(), 'Nine jobs have ended, and should be let go').toBeLessThan(4);
  await runner.stop(noDeadline());
});
