import { setTimeout } from 'node:timers/promises';
import { Migration } from '@mikro-orm/migrations';
import { expect } from 'vitest';
import { outcomeOf, race, scenario, testWith, writes } from '#fixtures';
import { driverOptions } from './connection.ts';
import { Product } from './entities.ts';
import { release2, release3 } from './releases.ts';
import * as firstCopy from './start-up.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './start-up.ts?again';

const sql = `create table mikro_orm_migrations
  (id serial primary key, name varchar(255), executed_at timestamptz default now())`;
const test = testWith({ entities: [Product], sql, options: { driverOptions } });

const inCents = [{ id: 1, name: 'Gift card', price: 2500 }];
const withColours = [{ ...inCents[0], colour: null }];

const empty = (shop) => shop.sql('drop table product, mikro_orm_migrations');
async function atRelease1(shop) {
  await shop.add('product', { name: 'Gift card', price: 25 });
  await shop.add('mikro_orm_migrations', { name: '001-products' });
}

/** Starts an instance, and gives the products as they are at the moment when it has started. */
async function start(shop, release, copy = firstCopy, defer = (stop) => stop()) {
  const orm = await copy.startShop(release, shop.ormOptions);
  const products = await outcomeOf(shop.all('product'));
  await defer(() => orm.close());
  return products;
}

test('one instance migrates, and its connections keep their settings', async ({ shop, wire }) => {
  await empty(shop);
  const timeouts = "select name, setting from pg_settings where name like '%timeout' order by 1";
  const usual = await shop.newContext().execute(timeouts);

  const orm = await wire.finished(firstCopy.startShop(release3, shop.ormOptions));
  const onEachConnection = await Promise.all([1, 2, 3].map(() => orm.em.execute(timeouts)));
  await orm.close();

  expect(await shop.all('product'), 'All three migrations should be in').toEqual(withColours);
  for (const settings of onEachConnection) {
    expect(settings, 'The shop’s own queries should keep their timeouts').toEqual(usual);
  }
});

/** Starts two instances of release 2. The first is held at a statement while the second runs. */
function startTwo(shop, wire, heldAt) {
  const instance = (copy) => () => outcomeOf(start(shop, release2, copy));
  return race(wire, wire.holdNext(heldAt), instance(firstCopy), instance(secondCopy));
}

test('two instances that start together change the prices once', async ({ shop, wire }) => {
  await atRelease1(shop);

  const { outcomes } = await startTwo(shop, wire, writes('product'));

  expect(await shop.all('product'), 'A gift card of 25 euros is 2500 cents').toEqual(inCents);
  expect(outcomes, 'Each instance should start, with prices in cents').toEqual([inCents, inCents]);
});

test('two instances can start together on an empty database', async ({ shop, wire }) => {
  await empty(shop);

  const { outcomes } = await startTwo(shop, wire, /create table/);

  expect(outcomes, 'Each instance should start, with prices in cents').toEqual([inCents, inCents]);
});

test('behind a long report, pages load, and a second instance waits', async ({ shop, wire }) => {
  await atRelease1(shop);
  await start(shop, release2);
  const firstTry = wire.holdNext(/alter table product/);
  const first = outcomeOf(start(shop, release3));
  await firstTry.reached;
  // Whoever tries next is held until the report has ended, however slow this machine is.
  const nextTry = wire.holdNext(/alter table product/);
  const second = outcomeOf(start(shop, release3, secondCopy));
  await wire.finishedOrBlocked(second);

  wire.note('the report begins');
  const report = shop.newContext();
  await report.begin();
  await wire.finished(report.findAll(Product), 'The report should not have to wait');
  firstTry.release();
  await wire.settled();
  wire.note('a customer opens a page');
  await wire.finished(shop.newContext().findAll(Product), 'The page should load during the report');
  expect(await outcomeOf(report.commit()), 'The report should finish').toBeUndefined();
  nextTry.release();

  expect(await second, 'The second instance only had to wait its turn').toEqual(withColours);
  if (Array.isArray(await first)) {
    expect(await first, 'An instance that starts should have its column').toEqual(withColours);
  }
});

test('a migration may wait half a second, and work for a minute', async ({ shop, wire }) => {
  // Postgres says what its limits are, so that the test need not time them.
  class NoteLimits extends Migration {
    up() {
      this.addSql(`create table limits as select name, setting::int as ms from pg_settings
        where name in ('lock_timeout', 'statement_timeout', 'transaction_timeout')`);
    }
  }
  await atRelease1(shop);
  await wire.finished(start(shop, [...release2, { name: '003-limits', class: NoteLimits }]));

  for (const { name, ms } of await shop.sql('select * from limits where ms > 0')) {
    if (name === 'lock_timeout') expect(ms, 'Pages may wait for 500 ms').toBeLessThanOrEqual(500);
    else expect(ms, `The ${name} should allow a minute’s work`).toBeGreaterThanOrEqual(60_000);
  }
});

test('prices change once, though idle connections drop meanwhile', async ({ shop, wire }) => {
  await atRelease1(shop);
  const hold = wire.holdNext(writes('product'));
  const first = outcomeOf(start(shop, release2));
  const { connection } = await hold.reached;
  wire.note('a firewall drops every idle connection, and release 3 starts');
  for (const link of wire.tap.links) if (link.number !== connection) link.cut();
  const second = outcomeOf(start(shop, release3, secondCopy));
  await wire.finishedOrBlocked(second);
  hold.release();
  await Promise.all([first, second]);

  expect(await shop.all('product'), 'A gift card of 25 euros is 2500 cents').toEqual(withColours);
  expect(await second, 'Release 3 should start, with its column').toEqual(withColours);
});

const deployment = scenario(async ({ shop, wire, defer }) => {
  await atRelease1(shop);
  const starts = ({ id }) => start(shop, release2, id === 1 ? firstCopy : secondCopy, defer);
  return {
    actors: { 'starts an instance of release 2': starts },
    async check({ calls }) {
      for (const { name, outcome, hasFailed, faults } of calls) {
        if (!hasFailed || faults.length === 0) {
          expect(outcome, `${name}’s instance should start, with prices in cents`).toEqual(inCents);
        } else if (faults[0].kind === 'error') {
          expect(outcome, `${name} should get Postgres’s error`).toMatch(/disk full/);
        }
      }
      if (calls.every(({ hasFailed }) => hasFailed)) {
        await wire.settled();
        expect(wire.openConnections, 'A start that fails should close its pool').toBe(0);
        expect(await start(shop, release2), 'The next start should work').toEqual(inCents);
      }
      expect(await shop.all('product'), 'The prices should change once').toEqual(inCents);
    },
  };
});

test('however two starts overlap, each migration takes effect once', ({ sweep }) =>
  sweep.everyOverlap(deployment, { faults: ['error'] }));

test('wherever a start fails, the next one works', ({ sweep }) =>
  sweep.everyFault(deployment, { faults: ['error', 'lost-reply'] }));

test('a start that keeps failing gives up', ({ sweep }) =>
  sweep.everyLastingFault(deployment, { faults: ['error'] }));

/** A second instance starts during a migration of 50 seconds. Only a sweep can skip that time. */
const slowDeployment = scenario(({ shop, wire, outside }) => {
  let second;
  class Slow extends Migration {
    async up() {
      if (second) return;
      second = outcomeOf(start(shop, release, secondCopy));
      // It ends sooner if the second instance polls very often.
      for (let s = 0; s < 50 && wire.statements().length < 600; s++) await setTimeout(1000);
    }
  }
  const release = [...release2, { name: '003-slow', class: Slow }];
  return {
    actors: { 'approves a release with a slow migration': () => outside('the approval') },
    async check({ calls: [approval] }) {
      if (approval.hasFailed) return;
      await atRelease1(shop);
      const first = await outcomeOf(start(shop, release));
      expect(first, 'A slow migration should finish').toEqual(inCents);
      expect(await second, 'The second instance should wait, and then start').toEqual(inCents);
    },
  };
});

test('an instance outwaits another’s slow migration', ({ sweep }) =>
  sweep.everyFault(slowDeployment));
