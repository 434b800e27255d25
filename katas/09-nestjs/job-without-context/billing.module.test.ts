import { AsyncLocalStorage } from 'node:async_hooks';
import { format } from 'node:util';
import { MikroORM } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { SchedulerRegistry } from '@nestjs/schedule';
import { expect } from 'vitest';
import { outcomeOf, scenario, testWith, writes } from '#fixtures';
import { Order, entities } from '../../shop/entities.ts';
import { BillingModule } from './billing.module.ts';

const [ada, ben, cy] = [1, 2, 3];
// Postgres rejects every payment of 13.
const test = testWith({ entities, sql: 'alter table payment add check (amount <> 13)' });

/** Whether a value is anywhere in a statement. */
const mentions = (statement, value) => `${statement.sql} ${statement.parameters}`.includes(value);

/** Adds open orders, which are given by id, as a customer and a total. */
async function place(shop, orders) {
  const rows = Object.entries(orders).toReversed();
  for (const [id, [customerId, total]] of rows) await shop.add('order', { id, customerId, total });
}

/** Starts the app, with its clock stopped. Everyone has 1000 of credit. */
async function start(shop, wire, orders) {
  for (const name of ['Ada', 'Ben', 'Cy']) await shop.add('customer', { name, credit: 1000 });
  await place(shop, orders);
  const errors = [];
  function error(...parts) {
    errors.push(format(...parts.filter(Boolean).map((it) => (it.stack ? it.message : it))));
    wire.note(`the app logs: ${errors.at(-1)}`);
  }
  const logger = { log() {}, warn: (it) => wire.note(`the app warns: ${it}`), error };
  const module = BillingModule.register(shop.ormOptions);
  const options = { logger, abortOnError: false };
  const app = await NestFactory.create(module, new FastifyAdapter(), options);
  await app.init();
  const jobs = [...app.get(SchedulerRegistry).getCronJobs().values()].filter((it) => it.isActive);
  for (const job of jobs) await job.stop();

  const query = () => outcomeOf(app.get(MikroORM).em.count(Order)).then(String);
  async function tick() {
    errors.length = 0;
    wire.note(`the hour strikes, and ${jobs.length > 0 ? 'the job is due' : 'there is no job'}`);
    await Promise.all(jobs.map((job) => job.fireOnTick()));
  }
  return {
    queryOutside: AsyncLocalStorage.bind(() => wire.finished(query(), 'orm.em should fail')),
    minutesBetweenRuns: () => jobs.map((job) => job.nextDates(2)).map(([a, b]) => (b - a) / 60_000),
    tick,
    run: () => wire.finished(tick(), 'The run never ends').then(() => wire.settled()),
    press: async (id) => (await app.inject().post(`/orders/${id}/pay`)).statusCode,
    // After a colon, it is a line number in a stack.
    hasLogged: (id) => errors.some((it) => new RegExp(`(?<!:)\\b${id}\\b`).test(it)),
    [Symbol.asyncDispose]: () => wire.finishedOrBlocked(app.close()),
  };
}

/** Checks that payments, statuses and credit agree. Gives the orders as they were paid. */
async function paidOrders(shop, granted = {}) {
  const payments = (await shop.all('payment')).map(({ orderId, amount }) => [orderId, amount]);
  const paid = (await shop.all('order')).filter(({ status }) => status === 'paid');
  const due = paid.map(({ id, total }) => [id, total]).toSorted();
  expect(payments.toSorted(), 'Each paid order, and no other, should have a payment').toEqual(due);
  for (const { id, name, credit } of await shop.all('customer')) {
    const spent = paid.reduce((sum, it) => sum + (it.customerId === id ? it.total : 0), 0);
    const had = granted[id] ?? 1000;
    expect(credit, `${name} had ${had}, and has paid ${spent}`).toBe(had - spent);
  }
  return payments.map(([id]) => id);
}

test('the button pays for an order, once', async ({ shop, wire }) => {
  await using app = await start(shop, wire, { 701: [ada, 400], 702: [ada, 601], 703: [ada, 13] });
  expect(await app.press(703), 'Postgres rejects a payment of 13').toBe(500);
  expect(await app.press(701), 'Ada can afford her first order').toBe(201);
  expect(await app.press(701), 'It is paid already').toBe(409);
  expect(await app.press(702), 'She cannot afford her second').toBe(409);
  await shop.change('customer', ada, { credit: 601 });
  expect(await app.press(702), 'Now she can').toBe(201);
  expect(await paidOrders(shop, { [ada]: 1001 }), 'Two should be paid').toEqual([701, 702]);
  expect(await app.queryOutside(), 'Outside a request, orm.em should fail').toMatch(/^failed/);
});

test('every hour, the job pays the orders that it can', async ({ shop, wire }) => {
  await using app = await start(shop, wire, {});
  await app.run();
  await place(shop, { 701: [ada, 600], 702: [ben, 1500], 703: [cy, 250], 704: [cy, 13] });
  for (const hour of [1, 2, 3, 4, 5, 6]) {
    await app.run();
    expect(await paidOrders(shop), 'The job should pay 701 and 703').toEqual([701, 703]);
    const logged = [701, 702, 703, 704].filter(app.hasLogged);
    expect(logged, `Run ${hour} should log the other two`).toEqual([702, 704]);
  }
  await shop.change('customer', ben, { credit: 1500 });
  await app.run();
  expect(await paidOrders(shop, { [ben]: 1500 }), 'Ben can now afford 702').toContain(702);
  expect(app.minutesBetweenRuns(), 'One job should run, every hour').toEqual([60]);
});

test('the shop goes on during a slow run, and the run keeps up', async ({ shop, wire }) => {
  const adas = { 701: [ada, 600], 706: [ada, 9000], 708: [ada, 500] };
  const bens = { 700: [ben, 3000], 702: [ben, 100], 703: [ben, 200], 707: [ben, 3000] };
  const cys = { 704: [cy, 300], 705: [cy, 400] };
  await using app = await start(shop, wire, { ...adas, ...bens, ...cys });
  const slow = wire.holdNext(writes());
  const runs = [];
  for (const hour of [1, 2, 3]) {
    runs.push(app.tick());
    await wire.settled();
    expect(await paidOrders(shop), `In hour ${hour}, all should wait for 701`).toEqual([]);
  }
  expect(await app.queryOutside(), 'Outside the job, orm.em should fail').toMatch(/^failed/);

  await shop.change('order', 702, { status: 'cancelled' });
  wire.note('Cy pays for order 704 with the button');
  expect(await wire.finished(app.press(704), 'The button waits'), 'Cy can afford it').toBe(201);
  const later = wire.holdNext((it) => writes()(it) && mentions(it, 705));
  slow.release();
  await wire.settled();
  wire.note('between two of Ben’s orders, support gives him 5000');
  await shop.sql('update customer set credit = credit + 5000 where id = $1', [ben]);
  later.release();
  await wire.finished(Promise.all(runs), 'The run never ends');
  await wire.settled();
  const paid = await paidOrders(shop, { [ben]: 6000 });
  expect(paid, 'Each order should be judged at its turn').toEqual([704, 701, 703, 705, 707]);
});

test('a run gets to the end of a long list', async ({ shop, wire }) => {
  await using app = await start(shop, wire, { 99: [ada, 100], 1201: [ben, 100] });
  const bad = Array.from({ length: 118 }, (_, i) => 1000 + 2 * i);
  for (const id of bad) await place(shop, { [id]: [ben, id > 1210 ? 13 : 9000] });

  await app.run();
  expect(await paidOrders(shop), 'Just two can be paid').toEqual([99, 1201]);
  expect(bad.filter(app.hasLogged), 'Each of the others should be tried, and logged').toEqual(bad);
});

const billing = scenario(async ({ shop, wire, defer }) => {
  const app = await start(shop, wire, { 705: [ben, 9000], 710: [ada, 300], 720: [ada, 200] });
  defer(() => app[Symbol.asyncDispose]());

  return {
    actors: { 'waits for the job to run': app.tick },
    async check({ faults }) {
      const paid = await paidOrders(shop);
      expect(paid.filter(app.hasLogged), 'No paid order should be logged as failed').toEqual([]);
      if (faults.some(({ step }) => mentions(step.statement, 705))) {
        expect(app.hasLogged(705), 'Refused or failed, 705 should be in the log').toBe(true);
      }
      const unpaid = [710, 720].filter((id) => !paid.includes(id));
      // A run that cannot find out which orders are open may end there.
      const isInTurn = (it) => writes()(it) || unpaid.some((id) => mentions(it, id));
      if (!faults.every(({ step }) => isInTurn(step.statement))) return;
      expect(unpaid.length, 'A failure should cost one order at most').oneOf([0, faults.length]);
      for (const id of unpaid) expect(app.hasLogged(id), `The log should name ${id}`).toBe(true);
    },
    async afterwards() {
      await app.run();
      expect(await paidOrders(shop), 'The next run should pay what is left').toHaveLength(2);
    },
  };
});

test('wherever an order fails, it changes nothing, and the run goes on', ({ sweep }) =>
  sweep.everyFault(billing, { faults: ['deadlock', 'cut'] }));
