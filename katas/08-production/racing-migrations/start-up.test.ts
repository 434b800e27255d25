import { setTimeout as sleep } from 'node:timers/promises';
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
const copies = { 1: firstCopy, 2: secondCopy };
const inCents = [{ id: 1, name: 'Gift card', price: 2500 }];
const withColours = [{ ...inCents[0], colour: null }];

async function atRelease1(shop) {
  await shop.add('product', { name: 'Gift card', price: 25 });
  await shop.add('mikro_orm_migrations', { name: '001-products' });
}

/** Release 2, and one more migration, whose `up` gives its SQL. */
function release2With(up) {
  class Third extends Migration {
    up = async () => this.addSql(await up());
  }
  return [...release2, { name: '003-more', class: Third }];
}

/** Starts an instance, and gives its error, or the products as they are when it has started. */
async function start(shop, release, { instance = 1, defer = (stop) => stop(), pool } = {}) {
  const database = { ...shop.ormOptions, driverOptions: { ...driverOptions, ...pool } };
  const orm = await outcomeOf(copies[instance].startShop(release, database));
  if (typeof orm === 'string') return orm;
  const products = await outcomeOf(shop.all('product'));
  await defer(() => orm.close());
  return products;
}

test('one instance migrates, and its connections keep their settings', async ({ shop, wire }) => {
  await atRelease1(shop);
  // A hotfix has shipped the third migration before the second, and one that release 3 lacks.
  await shop.sql('alter table product add colour text');
  await shop.sql("insert into mikro_orm_migrations (name) values ('003-colours'), ('004-hotfix')");
  const timeouts = { lock_timeout: 600_000, statement_timeout: 900_000 };
  const database = { ...shop.ormOptions, driverOptions: { ...driverOptions, ...timeouts } };
  const usual = await shop.newOrm(database).em.execute('show all');

  const orm = await wire.finished(firstCopy.startShop(release3, database));
  const settings = await Promise.all([1, 2, 3].map(() => orm.em.execute('show all')));
  await orm.close();

  expect(await shop.all('product'), 'The second migration was missing').toEqual(withColours);
  expect(settings, 'Each connection should keep its settings').toEqual([usual, usual, usual]);
});

/** Starts two instances of release 2. The first is held at a statement while the second runs. */
async function expectTwoToStart(shop, wire, heldAt) {
  const [first, second] = [1, 2].map((instance) => () => start(shop, release2, { instance }));
  const { outcomes } = await race(wire, wire.holdNext(heldAt), first, second);

  expect(await shop.all('product'), 'A gift card of 25 euros is 2500 cents').toEqual(inCents);
  expect(outcomes, 'Each instance should start, with prices in cents').toEqual([inCents, inCents]);
}

test('two instances that start together change the prices once', async ({ shop, wire }) => {
  await atRelease1(shop);
  await expectTwoToStart(shop, wire, writes('product'));
});

test('two instances can start together on an empty database', async ({ shop, wire }) => {
  await shop.sql('drop table product, mikro_orm_migrations');
  await expectTwoToStart(shop, wire, /create table/);
});

test('behind a long report, pages load, and a second instance waits', async ({ shop, wire }) => {
  await atRelease1(shop);
  const firstTry = wire.holdNext(/alter table product/);
  const first = start(shop, release3);
  await firstTry.reached;
  // Whoever tries next is held until the report has ended, however slow this machine is.
  const nextTry = wire.holdNext(/alter table product/);
  const second = start(shop, release3, { instance: 2 });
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
  expect(await first, 'The first may fail').toBeOneOf([withColours, expect.any(String)]);
});

test('prices change once, though idle connections drop meanwhile', async ({ shop, wire }) => {
  await atRelease1(shop);
  const hold = wire.holdNext(writes('product'));
  // This instance also loses each connection as soon as it is back in the pool.
  const first = start(shop, release2, { pool: { maxUses: 1 } });
  await Promise.race([hold.reached, first]);
  wire.note('a firewall drops every idle connection, and release 3 starts');
  wire.cutIdle();
  const second = start(shop, release3, { instance: 2 });
  await wire.finishedOrBlocked(second);
  hold.release();
  await Promise.all([first, second]);

  expect(await shop.all('product'), 'A gift card of 25 euros is 2500 cents').toEqual(withColours);
  expect(await second, 'Release 3 should start, with its column').toEqual(withColours);
});

const deployment = scenario(async ({ shop, wire, defer }) => {
  await atRelease1(shop);
  return {
    actors: { 'starts release 2': ({ id }) => start(shop, release2, { instance: id, defer }) },
    async check({ calls, outcomes }) {
      for (const { name, outcome, faults } of calls) {
        const why = `${name}’s instance should start with prices in cents, or give its own error`;
        if (Array.isArray(outcome) || faults.length === 0) expect(outcome, why).toEqual(inCents);
        else if (faults[0].kind === 'error') expect(outcome, why).toMatch(/disk full/);
      }
      if (!outcomes.some(Array.isArray)) {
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

/** Only a sweep skips the time that code sleeps, so this makes one that just tells a story. */
const inSkippedTime = (story, choices = { '': null }) =>
  scenario(async ({ shop, wire, outside, oneOf }) => {
    await atRelease1(shop);
    const choice = oneOf(choices);
    const check = ({ faults }) => faults.length > 0 || story(shop, wire, choice);
    return { actors: { 'approves a release': () => outside('the approval') }, check };
  });

const setbacks = {
  'a migration finds its table locked eight times': { code: '55P03', times: 8 },
  'a migration always deadlocks': { code: '40P01', times: 50 },
  'a migration is always cancelled': { code: '57014', times: 50 },
  'a migration always meets a duplicate key': { code: '23505', times: 50 },
};
async function failingMigration(shop, wire, { code, times }) {
  const tries = [];
  const raise = `do $$ begin raise 'a setback' using errcode = '${code}'; end $$`;
  const release = release2With(() => (tries.push(Date.now()) > times ? 'select' : raise));

  const outcome = String(await start(shop, release));

  if (code !== '55P03') return expect(outcome, 'The start should give up').toMatch(/a setback/);
  const pauses = tries.slice(1).map((time, index) => time - tries[index]);
  expect(Math.max(...pauses), 'The next try should come within five seconds').toBeLessThan(6000);
}

test('only a locked table is worth trying for ever', ({ sweep }) =>
  sweep.everyFault(inSkippedTime(failingMigration, setbacks)));

const limits = `select name, setting::int as ms, pg_backend_pid() as pid from (select name, setting
  from pg_settings union select 'query_timeout', current_setting('pg.query_timeout', true)) as it
  where name ~ '^(lock|query|statement|(idle_in_)?transaction).*_timeout' and setting ~ '^[1-9]'
  order by ms`;

/** `pg` has a timeout of its own. This puts it where `limits` finds it. */
const showQueryTimeout = (client) =>
  client.query(`set pg.query_timeout = ${client.connectionParameters.query_timeout || 0}`);

/** Timeouts keep to real time. This cancels a wait when one is due, and brings long ones forward. */
async function skipTimeouts(client, shop, cancelled) {
  await showQueryTimeout(client);
  const send = client.query.bind(client);
  client.query = async (...statement) => {
    const limit = (await send(limits).catch(() => {}))?.rows.find((it) => !/idle/.test(it.name));
    const reply = send(...statement);
    if (!limit) return reply;
    const cancel = () => shop.sql('select pg_cancel_backend($1)', [limit.pid]);
    const timer = setTimeout(() => cancelled.push(cancel(), reply), Math.min(limit.ms, 10_000));
    const error = await reply.catch((it) => it).finally(() => clearTimeout(timer));
    if (error.code !== '57014') return reply;
    error.message = `canceling statement due to ${limit.name.replace('_', ' ')}`;
    if (limit.name === 'lock_timeout') error.code = '55P03';
    throw error;
  };
}

async function slowMigration(shop, wire) {
  const begun = Promise.withResolvers<void>();
  const cancelled = [];
  const release = release2With(async () => {
    begun.resolve();
    // It takes 50 seconds, or less if the second instance polls very often. To a deadline, each
    // looks like an hour.
    const { now } = Date;
    for (let s = 0; s < 50 && wire.statements().length < 1200; s++) {
      Date.now = () => now() + s * 3_600_000;
      await sleep(1000);
      await Promise.allSettled(cancelled);
    }
    return `create table limits as ${limits}`;
  });

  const first = start(shop, release, { pool: { onConnect: showQueryTimeout } });
  await Promise.race([begun.promise, first]);
  const onConnect = (client) => skipTimeouts(client, shop, cancelled);
  const second = start(shop, release, { instance: 2, pool: { onConnect } });

  expect(await Promise.all([first, second]), 'Both should start').toEqual([inCents, inCents]);
  for (const { name, ms } of await shop.sql('select * from limits')) {
    if (name === 'lock_timeout') expect(ms, 'Pages may wait for 500 ms').toBeLessThanOrEqual(500);
    else expect(ms, `The ${name} should allow a minute’s work`).toBeGreaterThanOrEqual(60_000);
  }
}

test('an instance outwaits another’s slow migration', ({ sweep }) =>
  sweep.everyFault(inSkippedTime(slowMigration)));
