import { scheduler, setTimeout as sleep } from 'node:timers/promises';
import { promiseHooks } from 'node:v8';
import { afterEach, expect, vi } from 'vitest';
import { outcomeOf, scenario, test, watchMemory, writes } from '#fixtures';
import { Customer } from '../../shop/entities.ts';
import { JobRunner } from './job-runner.ts';
import { refund } from './refund.ts';

// Lateness is judged on a fake clock, and no test times out, so a slow machine changes no result.
vi.setConfig({ testTimeout: 0 });
afterEach(() => vi.useRealTimers().restoreAllMocks());
const noDeadline = () => new AbortController().signal;
const forEver = () => new Promise(() => {});
const timeIsUp = new DOMException('The deadline has passed', 'TimeoutError');

function stopClock() {
  vi.useFakeTimers({ fakeNodeBuiltins: true, toNotFake: ['setImmediate'] });
  // The fake clock does not cover these two by itself.
  vi.spyOn(scheduler, 'wait').mockImplementation((ms, options) => sleep(ms, undefined, options));
  vi.spyOn(AbortSignal, 'timeout').mockImplementation((ms) => {
    const timeout = new AbortController();
    setTimeout(() => timeout.abort(timeIsUp), ms);
    return timeout.signal;
  });
}

/** Moves the stopped clock on, and gives the answer if there is one by then. */
async function answerOf(work, withinMs = 250) {
  const outcome = outcomeOf(work);
  await vi.advanceTimersByTimeAsync(withinMs);
  return Promise.race([outcome, Promise.resolve('no answer yet')]);
}

/** Does the same after an hour, which passes in one leap, so that polling costs little. */
async function answerAfterAnHour(work, withinMs) {
  await answerOf(work);
  vi.advanceTimersByTime(3_600_000);
  return answerOf(work, withinMs);
}

/** Four orders are due a refund. The worker has two connections. */
async function start(shop, wire, atTheBank = async () => {}) {
  await shop.add('customer', { name: 'Ada' });
  await shop.sql(`insert into "order" (customer_id, status, total)
    select 1, 'paid', 1000 from generate_series(1, 4)`);
  const runner = new JobRunner(shop.newOrm({ pool: { max: 2, idleTimeoutMillis: 0 } }));
  const seen = { started: 0, running: 0, contexts: new Set(), atTheBank: [] };
  async function payBack(orderId) {
    seen.atTheBank.push(orderId);
    await atTheBank(orderId);
    return `refund ${orderId}`;
  }
  function job(em) {
    seen.running++;
    seen.contexts.add(em);
    return refund(em, { payBack }, ++seen.started).finally(() => seen.running--);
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

  expect(await wire.finished(refundNext()), 'The caller should get the result').toBe('refund 1');
  expect(await wire.finished(stop(), 'Stopping takes too long'), 'No job is left').toEqual(stopped);
  await wire.settled();
  expect(wire.openConnections, 'No connection should be left open').toBe(0);
});

test('refunds that are under way at a deployment are recorded', async ({ shop, wire }) => {
  const answer = Promise.withResolvers();
  const { refundNext, stop } = await start(shop, wire, (id) => id === 1 && answer.promise);
  const adas = outcomeOf(refundNext());
  await wire.settled();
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

  const outcomes = await wire.finished(stopping.then(() => Promise.all([adas, bens])));
  expect(outcomes, 'Both refunds had begun, and should finish').toEqual(['refund 1', 'refund 2']);
  expect(await refundsIn(shop), 'The bank paid twice').toEqual(['refund 1', 'refund 2']);
});

test('nothing keeps the runner past its deadline', async ({ shop, wire }) => {
  stopClock();
  const jobs = {
    'ends, and leaves a transaction open': (em) => em.fork().begin(),
    'is stuck in a transaction': (em) => em.transactional(forEver),
  };
  for (const [does, job] of Object.entries(jobs)) {
    wire.note(`a job ${does}, its runner is told twice to stop, and the deadline passes`);
    const [runner, deadline] = [new JobRunner(shop.newOrm()), new AbortController()];
    void outcomeOf(runner.run(job));
    await wire.settled();
    const stops = [runner.stop(deadline.signal), runner.stop(deadline.signal)];
    const early = await answerAfterAnHour(Promise.race(stops), 30_000);
    expect(early, 'There is time left').toBe('no answer yet');
    deadline.abort(timeIsUp);

    for (const stopping of [...stops, runner.stop(deadline.signal)])
      expect(await answerOf(stopping), `Time is up, and a job ${does}`).toBe('timed-out');
  }
});

test('a deadline that has already passed still stops the runner', async ({ shop }) => {
  stopClock();
  const [stuck, idle, inTime] = [1, 2, 3].map(() => new JobRunner(shop.newOrm()));
  void outcomeOf(stuck.run(forEver));

  for (const runner of [stuck, idle])
    expect(await answerOf(runner.stop(AbortSignal.abort(timeIsUp))), 'Too late').toBe('timed-out');
  expect(await answerOf(inTime.stop(noDeadline())), 'This one has time left').toBe('stopped');
  for (const runner of [stuck, idle, inTime])
    expect(await answerOf(runner.run(forEver)), 'It should refuse jobs').toMatch(/shutting down/i);
});

const deployment = scenario(async ({ shop, wire, outside }) => {
  const { runner, seen, refundNext, stop } = await start(shop, wire, () => outside('the bank'));
  const earlier = await outcomeOf(runner.run(() => JSON.parse('a job that throws at once')));

  /** Two signals come. Then one more refund is asked for, and a running job asks for one too. */
  async function deploy() {
    const [signalled, deadline] = [Promise.withResolvers(), noDeadline()];
    const nested = outcomeOf(runner.run(() => signalled.promise.then(refundNext)));
    const stops = Promise.all([stop(deadline), stop(deadline)]);
    signalled.resolve();
    return { late: await Promise.all([outcomeOf(refundNext()), nested]), endings: await stops };
  }

  return {
    actors: { 'asks for a refund': refundNext },
    others: { deploys: deploy },
    async check({ calls }) {
      const [jobs, deployed] = [calls.slice(0, -1), calls.at(-1)];
      expect(deployed.error, 'Both run and stop should return a promise').toBeUndefined();
      const { endings, late } = deployed.outcome;
      for (const it of late) expect(it, 'SIGTERM came first').toMatch(/^failed.*shutting down/i);
      expect(seen.started, 'Only jobs from before SIGTERM should start, once').toBe(jobs.length);
      expect(endings, 'Each stop should answer when the jobs end').toEqual([stopped, stopped]);
      expect(earlier, 'A job’s error should reach its caller').toMatch(/^failed.*JSON/);
      for (const { name, id, outcome, faults } of jobs) {
        if (faults.length === 0) expect(outcome, `${name}’s job should end`).toBe(`refund ${id}`);
        else expect(outcome, `${name} should get the error`).toMatch(/disk full|the bank fails/);
      }
      const done = jobs.filter((it) => !it.hasFailed).map((it) => it.outcome);
      expect(await refundsIn(shop), 'Each refund should be on record').toEqual(done);
      for (const id of seen.atTheBank)
        expect((await shop.get('order', id)).status, 'A job saves as it goes').toBe('cancelled');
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

test('the runner stops as soon as the last of its many jobs has ended', async ({ shop }) => {
  stopClock();
  for (const [slowest, takesMs] of Object.entries({ 0: 30_000, 200: 30_260 })) {
    const [runner, jobs] = [new JobRunner(shop.newOrm()), []];
    const job = () => new Promise((resolve, reject) => jobs.push({ resolve, reject }));
    const outcomes = Promise.allSettled(Array.from({ length: 201 }, () => runner.run(job)));
    const stopping = runner.stop(noDeadline());
    await answerOf(stopping);
    expect(jobs.length, 'The jobs should run side by side').toBe(201);
    for (const other of jobs.toSpliced(slowest, 1)) other.resolve();
    const early = await answerAfterAnHour(stopping, takesMs);
    expect(early, 'One job is still running').toBe('no answer yet');
    jobs[slowest].reject(404);

    expect(await answerOf(stopping), 'Stopping should not linger').toBe('stopped');
    expect(await answerOf(runner.stop(noDeadline())), 'It has stopped').toBe('stopped');
    expect(await answerOf(runner.run(forEver)), 'It should refuse jobs').toMatch(/shutting down/i);
    expect((await outcomes)[slowest].reason, 'A job’s error should be passed on').toBe(404);
  }
});

test('jobs that have ended do not pile up in memory', async ({ shop }) => {
  stopClock();
  const customersHeld = watchMemory(shop.orm, 'Customer');
  const [runner, longJob, promises] = [new JobRunner(shop.orm), Promise.withResolvers(), []];
  const succeed = async (em) => em.create(Customer, { name: 'Ada' });
  const fail = async (em) => Promise.reject(new Error('No refund', { cause: await succeed(em) }));

  void outcomeOf(runner.run(() => longJob.promise)); // A busy worker is never without one.
  const stopWatching = promiseHooks.onInit((promise) => promises.push(new WeakRef(promise)));
  for (let job = 0; job < 200; job++) await answerOf(runner.run(job % 2 ? succeed : fail));
  stopWatching();

  // JavaScript may keep a few objects alive by accident, such as the last that a loop has seen.
  expect(await customersHeld(), '200 jobs have ended, and should be let go').toBeLessThan(50);
  expect(promises.filter((it) => it.deref()).length, 'So should their promises').toBeLessThan(50);
  longJob.resolve();
  await answerOf(runner.stop(noDeadline()));
});
