import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { SchedulerRegistry } from '@nestjs/schedule';
import { expect } from 'vitest';
import { scenario, test, writes } from '#fixtures';
import { DispatchModule } from './dispatch.module.ts';

/** Starts the app, with its clock stopped. The orders have these statuses, and ids from 1. */
async function start(shop, wire, statuses) {
  await shop.add('customer', { name: 'Zoe' });
  for (const status of statuses) await shop.add('order', { customerId: 1, status });
  const note = (it) => wire.note(`the app logs: ${it.message ?? it}`);
  const logger = { log() {}, warn: note, error: note };
  const module = DispatchModule.register(shop.ormOptions);
  const app = await NestFactory.create(module, new FastifyAdapter(), {
    logger,
    abortOnError: false,
  });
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
      const headers = user ? { 'x-user': user } : {};
      const reply = await app.inject({ method: 'POST', url: `/orders/${id}/${verb}`, headers });
      return reply.statusCode;
    },
    [Symbol.asyncDispose]: () => app.close(),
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
  expect(await app.ask(undefined, 'ship', 3), 'A stranger may not ship').oneOf([401, 403]);
  expect(await app.ask(undefined, 'cancel', 4), 'A stranger may not cancel').oneOf([401, 403]);
  expect(await record(shop), 'Ada and Ben changed one order each').toEqual([
    'Ada shipped order 1',
    'Ben cancelled order 2',
  ]);
});

test('every hour, the job ships the paid orders', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['paid', 'placed', 'paid']);

  await app.run();

  const statuses = (await shop.all('order')).map(({ status }) => status);
  expect(statuses, 'The job should ship both paid orders').toEqual([
    'shipped',
    'placed',
    'shipped',
  ]);
  expect(app.minutesBetweenRuns(), 'One job should run, every hour').toEqual([60]);
});

test('the job’s work is on record under system, whoever came before', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['paid', 'placed', 'placed', 'placed']);

  await app.run();
  await app.ask('Ada', 'cancel', 2);
  await app.ask('Ben', 'cancel', 1); // It is too late for that.
  await shop.change('order', 3, { status: 'paid' });
  await app.run();
  await shop.change('order', 4, { status: 'paid' });
  await app.ask('Ben', 'ship', 4);

  expect(await record(shop), 'Each change should name whoever made it').toEqual([
    'Ada cancelled order 2',
    'Ben shipped order 4',
    'system shipped order 1',
    'system shipped order 3',
  ]);
});

test('staff who work at the same moment are not mixed up', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['paid', 'paid', 'placed', 'placed']);

  await Promise.all([
    app.ask('Ada', 'ship', 1),
    app.ask('Ben', 'ship', 2),
    app.ask('Cy', 'cancel', 3),
    app.ask('Di', 'cancel', 4),
  ]);

  expect(await record(shop), 'Each change should name whoever made it').toEqual([
    'Ada shipped order 1',
    'Ben shipped order 2',
    'Cy cancelled order 3',
    'Di cancelled order 4',
  ]);
});

test('an order that cannot be shipped does not stop the others', async ({ shop, wire }) => {
  await using app = await start(shop, wire, ['paid', 'paid', 'paid']);
  await shop.sql(`alter table audit_entry add check (action <> 'shipped order 2')`);

  wire.note('Postgres rejects the record of order 2, every time');
  await app.run();

  expect(await record(shop), 'Just order 2 should be left').toEqual([
    'system shipped order 1',
    'system shipped order 3',
  ]);
});

/** Orders 1 and 2 are Ada's and Ben's to cancel. The others are paid, and are the job's. */
const dispatch = (paid) =>
  scenario(async ({ shop, wire, defer }) => {
    const app = await start(shop, wire, ['placed', 'placed', ...paid.map(() => 'paid')]);
    defer(() => app[Symbol.asyncDispose]());
    const cancels = ({ name, id }) => app.ask(name, 'cancel', id);
    const shipments = paid.map((id) => `system shipped order ${id}`);
    const cancellations = (calls) =>
      calls.filter((it) => it.outcome === 201).map((it) => `${it.name} cancelled order ${it.id}`);

    return {
      actors: { 'cancels an order': cancels, 'waits for the job to run': app.tick },
      others: { 'cancels an order': cancels },
      async check({ calls, hasWaited }) {
        const entries = await record(shop);
        const shipped = entries.filter((it) => shipments.includes(it));
        const rest = entries.filter((it) => !shipments.includes(it));
        expect(rest, 'Each change should name whoever made it').toEqual(cancellations(calls));
        expect(hasWaited, 'Nobody should wait for another order').toBe(false);

        for (const { name, does, outcome, faults } of calls) {
          if (does === 'cancels an order') {
            if (faults.length === 0) expect(outcome, `${name} may cancel that order`).toBe(201);
          } else if (faults.every(({ step }) => writes()(step.statement))) {
            const due = paid.length - faults.length;
            expect(shipped.length, 'Only a failed order should wait').toBeGreaterThanOrEqual(due);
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
  sweep.everyOverlap(dispatch([3]), { faults: [] }));

test('wherever a change fails, it is not on record, and the job goes on', ({ sweep }) =>
  sweep.everyFault(dispatch([3, 4]), { faults: ['error'] }));
