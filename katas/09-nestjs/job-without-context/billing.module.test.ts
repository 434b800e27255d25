import { format } from 'node:util';
import { MikroORM } from '@mikro-orm/postgresql';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { SchedulerRegistry } from '@nestjs/schedule';
import { expect } from 'vitest';
import { outcomeOf, scenario, test, writes } from '#fixtures';
import { Order } from '../../shop/entities.ts';
import { BillingModule } from './billing.module.ts';

const [ada, ben, cy] = [1, 2, 3];

/** Starts the app, with its clock stopped. Everyone has 1000 of credit. */
async function start(shop, wire, orders) {
  for (const name of ['Ada', 'Ben', 'Cy']) await shop.add('customer', { name, credit: 1000 });
  for (const [id, customerId, total] of orders) await shop.add('order', { id, customerId, total });
  const errors = [];
  function error(...parts) {
    errors.push(format(...parts.filter(Boolean).map((it) => (it.stack ? it.message : it))));
    wire.note(`the app logs: ${errors.at(-1)}`);
  }
  const logger = { log() {}, warn: (it) => wire.note(`the app warns: ${it}`), error };
  const module = BillingModule.register(shop.ormOptions);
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
    orm: app.get(MikroORM),
    tick,
    run: () => wire.finished(tick(), 'The run never ends').then(() => wire.settled()),
    press: async (id) =>
      (await app.inject({ method: 'POST', url: `/orders/${id}/pay` })).statusCode,
    // After a colon, it is a line number in a stack.
    hasLogged: (id) => errors.some((it) => new RegExp(`(?<!:)\\b${id}\\b`).test(it)),
    [Symbol.asyncDispose]: () => wire.finishedOrBlocked(app.close()),
  };
}

/** Checks that payments, statuses and credit agree. Gives the orders as they were paid. */
async function paidOrders(shop, granted = {}) {
  const payments = (await shop.all('payment')).map(({ orderId, amount }) => [orderId, amount]);
  const paid = (await shop.all('order')).filter(({ status }) => status === 'paid');
  const due = paid.map(({ id, total }) => [id, total]);
  expect(payments.toSorted(), 'Each paid order, and no other, should have a payment').toEqual(due);
  for (const { id, name, credit } of await shop.all('customer')) {
    const spent = paid.reduce((sum, it) => sum + (it.customerId === id ? it.total : 0), 0);
    const had = granted[id] ?? 1000;
    expect(credit, `${name} had ${had}, and has paid ${spent}`).toBe(had - spent);
  }
  return payments.map(([id]) => id);
}

test('the button pays for an order, once', async ({ shop, wire }) => {
  await using app = await start(shop, wire, [
    [701, ada, 400],
    [702, ada, 601],
  ]);

  expect(await app.press(701), 'Ada can afford her first order').toBe(201);
  expect(await app.press(701), 'It is paid already').toBe(409);
  expect(await app.press(702), 'She cannot afford her second').toBe(409);
  expect(await paidOrders(shop), 'Just the first should be paid').toEqual([701]);
  const query = await outcomeOf(app.orm.em.count(Order).then(() => 'allowed'));
  expect(query, 'Outside a request or a job, orm.em should give an error').toMatch(/^failed/);
});

test('every hour, the job pays the orders that it can', async ({ shop, wire }) => {
  await using app = await start(shop, wire, [
    [701, ada, 600],
    [702, ben, 1500],
    [703, cy, 250],
  ]);

  await app.run();
  expect((await paidOrders(shop)).toSorted(), 'The job should pay all but 702').toEqual([701, 703]);
  expect(app.hasLogged(702), 'Ben could not afford 702, and the log should say so').toBe(true);

  await shop.change('customer', ben, { credit: 1500 });
  await app.run();
  const paid = await paidOrders(shop, { [ben]: 1500 });
  expect(paid, 'Ben now has 1500, so the next run should pay 702').toContain(702);
});

test('the shop goes on during a slow run, and the run keeps up', async ({ shop, wire }) => {
  await using app = await start(shop, wire, [
    [708, ada, 500],
    [701, ada, 600],
    [702, ben, 100],
    [703, ben, 200],
    [704, cy, 300],
    [705, cy, 400],
    [706, ada, 9000],
    [707, ben, 3000],
  ]);
  const slow = wire.holdNext(writes());
  const runs = [app.tick()];
  await wire.settled();
  expect(await paidOrders(shop), 'The other orders should wait for the first').toEqual([]);
  runs.push(app.tick());
  await wire.settled();
  expect(await paidOrders(shop), 'No second run should start meanwhile').toEqual([]);

  await shop.change('order', 702, { status: 'cancelled' });
  wire.note('Cy pays for order 704 with the button');
  const answer = await wire.finished(app.press(704), 'The button waits for the run');
  expect(answer, 'Cy should be able to pay for 704 meanwhile').toBe(201);
  const later = wire.holdNext((it) => writes()(it) && `${it.sql} ${it.parameters}`.includes('705'));
  slow.release();
  await wire.settled();
  wire.note('between two of Ben’s orders, support gives him 5000');
  await shop.sql('update customer set credit = credit + 5000 where id = $1', [ben]);
  later.release();
  await wire.finished(Promise.all(runs), 'The run never ends');
  await wire.settled();

  const { status } = await shop.get('order', 702);
  expect(status, 'Order 702 was cancelled before its turn').toBe('cancelled');
  const paid = await paidOrders(shop, { [ben]: 6000 });
  expect(paid, 'Each order should be judged at its turn').toEqual([704, 701, 703, 705, 707]);
});

const billing = scenario(async ({ shop, wire, defer }) => {
  const app = await start(shop, wire, [
    [701, ada, 300],
    [702, ada, 200],
  ]);
  defer(() => app[Symbol.asyncDispose]());

  return {
    actors: { 'waits for the job to run': app.tick },
    async check({ faults }) {
      const paid = await paidOrders(shop);
      for (const id of paid) {
        expect(app.hasLogged(id), `Order ${id} is paid, so it should not have failed`).toBe(false);
      }
      // A run that cannot even list the orders may end there.
      if (!faults.every(({ step }) => writes()(step.statement))) return;
      const unpaid = [701, 702].filter((id) => !paid.includes(id));
      expect(unpaid.length, 'A failure should cost one order at most').toBeLessThanOrEqual(
        faults.length,
      );
      for (const id of unpaid) expect(app.hasLogged(id), `The log should name ${id}`).toBe(true);
    },
    async afterwards() {
      await app.run();
      const paid = await paidOrders(shop);
      expect(paid.toSorted(), 'The next run should pay what is left').toEqual([701, 702]);
    },
  };
});

test('wherever an order fails, it changes nothing, and the run goes on', ({ sweep }) =>
  sweep.everyFault(billing, { faults: ['error', 'cut'] }));
