import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { SchedulerRegistry } from '@nestjs/schedule';
import { expect } from 'vitest';
import { scenario, test, writes } from '#fixtures';
import { DispatchModule } from './dispatch.module.ts';

/** Whether a value is anywhere in a statement. */
const mentions = (statement, value) => `${statement.sql} ${statement.parameters}`.includes(value);

/** Starts the app, with its clock stopped. The orders have these statuses, and ids from 1. */
async function start(shop, wire, statuses) {
  await shop.add('customer', { name: 'Zoe' });
  for (const status of statuses) await shop.add('order', { customerId: 1, status });
  const note = (it) => wire.note(`the app logs: ${it.message ?? it}`);
  const logger = { log() {}, warn: note, error: note };
  const module = DispatchModule.register(shop.ormOptions);
  const options = { logger, abortOnError: false };
  const app = await NestFactory.create(module, new FastifyAdapter(), options);
  await app.init();
  const jobs = [...app.get(SchedulerRegistry).getCronJobs().values()].filter((it) => it.isActive);
  for (const job of jobs) await job.stop();

  async function tick() {
    wire.note(`the hour strikes, and ${jobs.length > 0 ? 'the job is due' : 'there is no job'}`);
    await Promise.all(jobs.map((job) => job.fireOnTick()));
  }
  return {
    tick,
    run: () => wire.finished(tick(), 'The run never ends').then(() => wire.settled()),
    minutesBetweenRuns: () => jobs.map((job) => job.nextDates(2)).map(([a, b]) => (b - a) / 60_000),
    async ask(user, verb, id) {
      const [url, headers] = [`/orders/${id}/${verb}`, user ? { 'x-user': user } : {}];
      return (await app.inject({ method: 'POST', url, headers })).statusCode;
    },
    [Symbol.asyncDispose]: () => wire.finishedOrBlocked(app.close()),
  };
}

/** Checks that each change, and nothing else, has an entry. Gives the entries, sorted. */
async function record(shop) {
  const entries = await shop.all('audit_entry');
  const changes = (await shop.all('order'))
    .filter(({ status }) => status === 'shipped' || status === 'cancelled')
    .map(({ id, status }) => `${status} order ${id}`);
  const actions = entries.map(({ action }) => action);
  expect(actions.toSorted(), 'Each change should be on record, once').toEqual(changes.toSorted());
  return entries.map(({ actor, action }) => `${actor} ${action}`).toSorted();
}

test('what staff do is on record under their names', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['paid', 'placed', 'paid', 'placed']);

  expect(await app.ask('Ada', 'ship', 1), 'Ada may ship a paid order').toBe(201);
  expect(await app.ask('Ben', 'cancel', 2), 'Ben may cancel an unpaid one').toBe(201);
  expect(await app.ask('Ben', 'ship', 4), 'Order 4 is not paid').toBe(409);
  expect(await app.ask('Ben', 'cancel', 1), 'Order 1 has been shipped').toBe(409);
  expect(await app.ask(undefined, 'ship', 3), 'A stranger may not ship').oneOf([401, 403]);
  expect(await app.ask(undefined, 'cancel', 4), 'A stranger may not cancel').oneOf([401, 403]);
  const due = ['Ada shipped order 1', 'Ben cancelled order 2'];
  expect(await record(shop), 'Ada and Ben changed one order each').toEqual(due);
});

test('every hour, the job ships the paid orders', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['paid', 'placed', 'paid']);

  await app.run();
  const due = ['system shipped order 1', 'system shipped order 3'];
  expect(await record(shop), 'The job should ship both paid orders').toEqual(due);
  expect(app.minutesBetweenRuns(), 'One job should run, every hour').toEqual([60]);
  await app.run();
  await shop.change('order', 2, { status: 'paid' });
  await app.run();
  expect(await record(shop), 'Order 2 has been paid since').toContain('system shipped order 2');
});

test('staff who work at the same moment are not mixed up', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['placed', 'placed', 'paid', 'paid', 'paid']);
  const slow = wire.holdNext(writes());
  const first = app.ask('Ada', 'cancel', 1);
  await wire.settled();
  const rest = [app.ask('Ada', 'cancel', 2), app.ask('Ben', 'ship', 3), app.ask("O'B", 'ship', 4)];
  await wire.finished(Promise.all(rest), 'Work on other orders waits for Ada’s slow request');
  await app.run();
  slow.release();
  await first;

  const actors = await shop.sql('select actor from audit_entry order by right(action, 1)');
  const due = ['Ada', 'Ada', 'Ben', "O'B", 'system'].map((actor) => ({ actor }));
  expect(actors, 'Orders 1 to 5 should each name whoever changed them').toEqual(due);
});

test('an order that cannot be shipped does not stop the others', async ({ shop, wire }) => {
  await using app = await start(shop, wire, Array(120).fill('paid'));
  await shop.sql(`alter table audit_entry add constraint odd check (action !~ ' 1.$')`);

  wire.note('Postgres rejects the records of orders 10 to 19, every time');
  expect(await app.ask('Ada', 'ship', 10), 'Ada should be told that it failed').toBe(500);
  expect(await app.ask('Ben', 'cancel', 20), 'A paid order cannot be cancelled').toBe(409);
  for (let hour = 1; hour <= 3; hour++) {
    await app.run();
    expect((await record(shop)).length, 'Of the 120, the other 110 should be shipped').toBe(110);
  }
  await shop.sql('alter table audit_entry drop constraint odd');
  await app.run();
  expect((await record(shop)).length, 'The last ten can be shipped now').toBe(120);
  const byStaff = (await record(shop)).filter((it) => !it.startsWith('system '));
  expect(byStaff, 'Ada and Ben only tried: the job made every change').toEqual([]);
});

test('staff can ship an order that a slow run has yet to reach', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['paid', 'paid', 'paid', 'paid']);
  const ships = (it, id) => mentions(it, `shipped order ${id}`);
  const slow = wire.holdNext((it) => ships(it, 2) && !ships(it, 3));
  const run = app.tick();
  await wire.settled();
  for (const id of [1, 3]) {
    const isHers = (await shop.get('order', id)).status === 'paid';
    wire.note(`Ada tries to ship order ${id} by hand`);
    const answer = await wire.finished(app.ask('Ada', 'ship', id), 'Ada waits for the run');
    expect(answer, 'Ada may ship an order only if it is still paid').toBe(isHers ? 201 : 409);
  }
  slow.release();
  await wire.finished(run, 'The run never ends');
  await wire.settled();
  expect(await record(shop), 'The job should ship the rest').toHaveLength(4);
});

/** Orders 1 and 2 are Ada's and Ben's to cancel. The others are paid, and are the job's. */
const dispatch = (paid) =>
  scenario(async ({ shop, wire, defer }) => {
    const app = await start(shop, wire, ['placed', 'placed']);
    defer(() => app[Symbol.asyncDispose]());
    for (const id of paid) await shop.add('order', { id, customerId: 1, status: 'paid' });
    const cancels = ({ name, id }) => app.ask(name, 'cancel', id);
    const shipments = paid.map((id) => `system shipped order ${id}`);
    const cancellations = (calls) =>
      calls.filter((it) => it.outcome === 201).map((it) => `${it.name} cancelled order ${it.id}`);

    return {
      actors: { 'cancels an order': cancels, 'waits for the job to run': app.tick },
      others: { 'cancels an order': cancels },
      async check({ calls, hasWaited }) {
        const entries = await record(shop);
        const rest = entries.filter((it) => !shipments.includes(it));
        expect(rest, 'Each change should name whoever made it').toEqual(cancellations(calls));
        expect(hasWaited, 'Nobody should wait for another order').toBe(false);

        const left = paid.filter((id) => !entries.includes(`system shipped order ${id}`));
        // A run that cannot find out which orders are paid may end there.
        const isInTurn = (it) => writes()(it) || left.some((id) => mentions(it, id));
        for (const { name, does, outcome, faults } of calls) {
          if (does === 'cancels an order') {
            if (faults.length === 0) expect(outcome, `${name} may cancel that order`).toBe(201);
          } else if (faults.every(({ step }) => isInTurn(step.statement))) {
            expect(left.length, 'Only a failed order should wait').oneOf([0, faults.length]);
          }
        }
      },
      async afterwards({ calls }) {
        await app.run();
        const due = [...cancellations(calls), ...shipments];
        expect(await record(shop), 'The next run should ship what is left').toEqual(due);
      },
    };
  });

test('however staff and the job overlap, each change names who made it', ({ sweep }) =>
  sweep.everyOverlap(dispatch([710]), { faults: [] }));

test('wherever a change fails, it is not on record, and the job goes on', ({ sweep }) =>
  sweep.everyFault(dispatch([710, 720]), { faults: ['deadlock'] }));
