import { expect, vi } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import { BackOffice } from './back-office.ts';

const products = ['Mug', 'Teapot', 'Vase', 'Jug'];

async function openBackOffice(shop, orm = shop.orm) {
  for (const name of products) await shop.add('product', { name, price: 1000 });
  return new BackOffice(orm);
}

/** A handler that changes one price, and then waits for `review`. */
const reprice = (name, price, review) => async (em) => {
  (await em.findOneOrFail(Product, { name })).price = price;
  await review?.();
};

/** The ways in which a handler can have its work saved. */
const saving = {
  'at the end': (work) => work,
  'by a flush': (work) => (em) => work(em).then(() => em.flush()),
  'in a fork': (work) => (em) => saving['by a flush'](work)(em.fork()),
  'in a transaction': (work) => (em) => em.transactional(work),
};

const runImport = (orm, work) => saving['by a flush'](work)(orm.em.fork());
const trailIn = async (shop) =>
  (await shop.all('audit_entry')).map((it) => `${it.actor} ${it.action}`).toSorted();

test('each price change is recorded under its user', async ({ shop }) => {
  const office = await openBackOffice(shop);

  const response = await office.serve('Ada', async (em) => {
    await saving['by a flush'](reprice('Mug', 800))(em);
    const [mug, teapot, vase] = await em.findAll(Product, { orderBy: { id: 'asc' } });
    [mug.price, teapot.price, vase.stock] = [900, 500, 7];
    return 'done';
  });

  const due = ['Ada priced Mug at 800', 'Ada priced Mug at 900', 'Ada priced Teapot at 500'];
  expect(await trailIn(shop), 'Ada changed three prices').toEqual(due);
  expect(response, 'Ada should get her handler’s response').toBe('done');
});

test('a change is not put down to an earlier user', async ({ shop, wire }) => {
  const office = await openBackOffice(shop);

  wire.note('Ada looks at the products, and leaves');
  await office.serve('Ada', (em) => em.findAll(Product));
  wire.note('Ben halves the price of the teapot');
  await office.serve('Ben', reprice('Teapot', 500));
  wire.note('the nightly import reprices the vase');
  await runImport(shop.orm, reprice('Vase', 700));

  expect(await trailIn(shop), 'Only Ben’s change was made in a request').toEqual([
    'Ben priced Teapot at 500',
  ]);
});

test('other teams’ subscribers still hear of every change', async ({ shop }) => {
  const heard = { cache: [], 'search index': [], feed: [] };
  const team = (name) => ({ afterUpdate: ({ entity }) => void heard[name].push(entity.name) });
  const orm = shop.newOrm({ subscribers: [team('cache')] });
  orm.em.getEventManager().registerSubscriber(team('search index'));
  const office = await openBackOffice(shop, orm);
  orm.em.getEventManager().registerSubscriber(team('feed'));

  await office.serve('Ada', reprice('Mug', 900));
  await office.serve('Ben', saving['in a transaction'](reprice('Teapot', 500)));
  await runImport(orm, reprice('Vase', 700));

  for (const [name, changes] of Object.entries(heard)) {
    expect(changes, `The ${name} should hear of each change`).toEqual(['Mug', 'Teapot', 'Vase']);
  }
});

test('requests leave no subscribers behind', async ({ shop }) => {
  const office = await openBackOffice(shop);
  await office.serve('Ada', reprice('Mug', 900));
  // An event manager has no way to unregister, so each one that it is given stays.
  const events = shop.orm.em.getEventManager();
  const known = new Set([...events.getSubscribers(), ...shop.orm.config.get('subscribers')]);
  const { calls } = vi.spyOn(events, 'registerSubscriber').mock;

  await office.serve('Ben', reprice('Teapot', 500));
  await outcomeOf(office.serve('Cy', reprice('Unknown', 500)));

  const gained = [...calls.flat(), ...shop.orm.config.get('subscribers')];
  const count = gained.filter((it) => !known.has(it)).length;
  expect(count, 'The ORM should not gain a subscriber with every visit').toBe(0);
});

test('requests that save at the same moment keep their users', async ({ shop, wire }) => {
  const office = await openBackOffice(shop);
  const review = Promise.withResolvers();
  const users = ['Ada', 'Ada', 'Ben', 'Cy'];

  const requests = Object.values(saving).map((save, at) =>
    office.serve(users[at], save(reprice(products[at], 500, () => review.promise))),
  );
  await wire.finishedOrBlocked(Promise.all(requests));
  review.resolve();
  await wire.finished(Promise.all(requests));

  const due = users.map((user, at) => `${user} priced ${products[at]} at 500`).toSorted();
  expect(await trailIn(shop), 'Each request changed one price').toEqual(due);
});

const repricing = scenario(async ({ shop, outside }) => {
  const office = await openBackOffice(shop);
  const work = (id) => reprice(products[id - 1], 500, () => outside('the review'));
  const ways = Object.entries(saving).map(([way, save]) => [
    `reprices, saving ${way}`,
    ({ name, id }) => office.serve(name, save(work(id))),
  ]);

  return {
    actors: Object.fromEntries(ways),
    others: { reprices: ways[0][1], 'runs the import': ({ id }) => runImport(shop.orm, work(id)) },
    async check({ calls, hasWaited }) {
      await runImport(shop.orm, reprice('Jug', 700));
      await office.serve('Zoe', reprice('Vase', 700));
      const due = ['Zoe priced Vase at 700'];
      for (const { name, id, does, outcome, hasFailed, faults } of calls) {
        if (faults.length === 0)
          expect(hasFailed, `${name} should not fail: ${outcome}`).toBe(false);
        else if (hasFailed || faults[0].step.isOutside)
          expect(String(outcome), `${name} should get the error`).toMatch(/review fails|disk full/);
        const { price } = await shop.get('product', id);
        expect(price, `${name}’s price is saved unless that fails`).toBe(hasFailed ? 1000 : 500);
        if (price === 500 && does !== 'runs the import')
          due.push(`${name} priced ${products[id - 1]} at 500`);
      }
      expect(await trailIn(shop), 'Each user’s saved change has one entry').toEqual(due.toSorted());
      expect(hasWaited, 'One request should not wait for another').toBe(false);
    },
  };
});

test('wherever a request fails, the trail is true', ({ sweep }) =>
  sweep.everyFault(repricing, { faults: ['error', 'outside'] }));

test('whatever runs beside a request, the trail is true', ({ sweep }) =>
  sweep.everyOverlap(repricing, { faults: [] }));

test('a change that is made again is recorded as often as it is saved', async ({ shop }) => {
  const office = await openBackOffice(shop);
  const save = (price, em) => saving['by a flush'](reprice('Mug', price))(em);

  await office.serve('Ada', async (em) => {
    await outcomeOf(em.transactional((tx) => save(800, tx).then(() => Promise.reject(Error()))));
    for (const price of [800, 900, 800]) await save(price, em);
  });
  await runImport(shop.orm, reprice('Mug', 900));
  await office.serve('Ada', (em) => em.fork().fork().transactional(reprice('Mug', 800)));

  const due = [800, 800, 800, 900].map((price) => `Ada priced Mug at ${price}`);
  expect(await trailIn(shop), 'Ada saved four changes, and rolled one back').toEqual(due);
});
