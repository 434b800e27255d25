import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { AuditEntry, Product } from '../../shop/entities.ts';
import { Database } from './database.ts';

/** The shop sells a mug for 1000, and may use `max` connections. */
async function openShop(shop, max = 2) {
  await shop.add('product', { name: 'Mug', price: 1000 });
  return new Database({ ...shop.ormOptions, pool: { max } });
}

const priceOfMug = async (em) => (await em.findOneOrFail(Product, 1)).price;

function expectLimit({ connectionsOpened: opened }, max) {
  const message = `The shop may use ${max} connection${max > 1 ? 's' : ''}, and opened ${opened}`;
  expect(opened, message).toBeLessThanOrEqual(max);
}

test('a request’s changes are saved', async ({ shop }) => {
  const database = await openShop(shop);

  await database.serve(async (em) => ((await em.findOneOrFail(Product, 1)).price = 1200));

  expect((await shop.get('product', 1)).price, 'The mug went up to 1200').toBe(1200);
});

test('visits that come one after another reuse connections', async ({ shop, wire }) => {
  const database = await openShop(shop);

  for (const visitor of ['Ada', 'Ben', 'Cy']) {
    wire.note(`${visitor} looks at the mug`);
    await database.serve(priceOfMug);
  }

  expectLimit(wire, 2);
});

test('a shop that has stopped has no connections', async ({ shop }) => {
  const database = await openShop(shop);
  await database.serve(priceOfMug);
  const pool = await database.serve((em) => em.getConnection().getNativeClient());

  await database.close();

  expect(pool.totalCount, 'The pool should be empty by the time that close() ends').toBe(0);
});

/** Each caller reads the mug's price, gives it to her own product, logs that, and awaits a review. */
const repricing = scenario(async ({ shop, wire, callers, outside }) => {
  const database = await openShop(shop);
  for (const { name } of callers) await shop.add('product', { name, price: 1 });
  await database.serve(priceOfMug);
  await shop.change('product', 1, { price: 1200 });
  const reprice = (name) => async (em) => {
    const price = await priceOfMug(em);
    (await em.findOneOrFail(Product, { name })).price = price;
    em.create(AuditEntry, { actor: name, action: 'repriced' });
    await outside('the review');
    return price;
  };

  return {
    actors: { 'reprices a product': ({ name }) => database.serve(reprice(name)) },
    async check({ calls, held, hasWaited }) {
      for (const { name, id, outcome, hasFailed, faults } of calls) {
        if (faults[0]?.step.isOutside || (hasFailed && faults.length > 0)) {
          expect(String(outcome), `${name} should get the error`).toMatch(/review fails|disk full/);
        } else expect(outcome, `${name} should see today’s price`).toBe(1200);
        const { price } = await shop.get('product', id + 1);
        const message = `${name}’s change should be saved only if that request succeeds`;
        expect(price, message).toBe(hasFailed ? 1 : 1200);
        const entries = (await shop.all('audit_entry')).filter(({ actor }) => actor === name);
        expect(entries, message).toHaveLength(hasFailed ? 0 : 1);
      }
      if (held.length === 1 || held[0]?.isOutside) {
        expect(hasWaited, 'Slow requests should not hold up the next').toBe(false);
      }
    },
    async afterwards() {
      await Promise.all([1, 2, 3].map(() => database.serve(priceOfMug)));
      expectLimit(wire, 2);
    },
  };
});

test('however two requests overlap or fail, each saves its own changes', ({ sweep }) =>
  sweep.everyOverlap(repricing));

test('more slow requests than connections do not hold up the next', ({ sweep }) =>
  sweep.crowd(repricing));

test('however visits arrive, the limit holds until the shop stops', async ({
  shop,
  wire,
  checkProperty,
}) => {
  // The visits of a wave arrive together and wait for each other. Every second one then fails.
  const waves = fc.array(fc.integer({ min: 1, max: 6 }), { maxLength: 3 });

  await checkProperty(
    fc.property(fc.integer({ min: 1, max: 4 }), waves, async (max, day) => {
      const database = await openShop(shop, max);

      for (const length of day) {
        wire.note(length === 1 ? 'one visit' : `${length} visits at once`);
        const due = Array.from({ length }, (_, at) => (at % 2 ? 'failed: refused' : 1000));
        const haveRead = due.map(() => Promise.withResolvers());
        const visit = (at) => async (em) => {
          const price = await priceOfMug(em).finally(haveRead[at].resolve);
          await Promise.all(haveRead.map(({ promise }) => promise));
          if (at % 2) throw new Error('refused');
          return price;
        };
        const visits = Promise.all(due.map((_, at) => outcomeOf(database.serve(visit(at)))));
        const outcomes = await wire.finished(visits, 'Requests should run at the same time');
        expect(outcomes, 'Every visitor should get the price, or her own error').toEqual(due);
        expectLimit(wire, max);
      }

      wire.note('the shop stops');
      const outcome = await wire.finished(outcomeOf(database.close().then(() => 'stopped')));
      await wire.settled();
      expect(outcome, 'The shop should stop, whether or not anyone has come').toBe('stopped');
      expect(wire.openConnections, 'Every connection should have been closed').toBe(0);
    }),
    {
      runs: 12,
      examples: [
        [2, [3]],
        [1, [1, 3]],
        [3, [101, 2]],
        [2, []],
      ],
      tell: (max, day) => `The limit is ${max}. Visits at once: ${day.join(', then ') || 'none'}.`,
    },
  );
});

test('a Database keeps to its own limit beside another', async ({ shop }) => {
  const reports = new Database({ ...shop.ormOptions, pool: { max: 5 } });
  const database = await openShop(shop, 1);
  const connectionOf = async (em) => (await em.execute('select pg_backend_pid() as id'))[0].id;
  await Promise.all([1, 2, 3].map(() => reports.serve(connectionOf)));

  const used = await Promise.all([1, 2, 3].map(() => database.serve(connectionOf)));

  expect(new Set(used).size, 'The shop may use 1 connection').toBe(1);
});

test('work that outlives a failed request is not saved by the next', async ({ shop }) => {
  const database = await openShop(shop);
  const reprice = async (em) => ((await em.findOneOrFail(Product, 1)).price = 1);
  let repriced;

  // Promise.all rejects at the first failure, and the rest of its work goes on.
  const refused = (em) => Promise.all([(repriced = reprice(em)), Promise.reject(new Error('no'))]);
  await outcomeOf(database.serve(refused));
  await outcomeOf(repriced);
  await database.serve(priceOfMug);

  expect((await shop.get('product', 1)).price, 'That request failed').toBe(1000);
});
