import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import { driverOptions } from './connection.ts';
import { accountsV1, accountsV2, reviewsV1 } from './releases.ts';
import { startService } from './start-up.ts';

const entities = [...accountsV1.entities, ...reviewsV1.entities];
const test = testWith({ entities, options: { driverOptions } });

const releases = { 'accounts 1': accountsV1, 'accounts 2': accountsV2, 'reviews 1': reviewsV1 };
const columns = {
  'accounts 1': 'id integer, name text, address character varying',
  'accounts 2': 'id integer, name text, delivery_address text',
  'reviews 1': 'id integer, comment text',
};
const databases = {
  empty: (shop) => shop.sql('drop table customer, review'),
  async restored(shop) {
    await shop.add('customer', { name: 'Ada', address: '12 Mill Lane' });
    await shop.add('review', { comment: 'A fine mug' });
  },
};

async function tablesIn(shop) {
  const found = await shop.sql(`
    select attrelid::regclass::text as name, array_agg(attname || ' ' || atttypid::regtype) as has
    from pg_attribute where attrelid in (to_regclass('customer'), to_regclass('review'))
    and attnum > 0 and not attisdropped group by attrelid`);
  const tables = {};
  for (const { name, has } of found) tables[name] = { has: has.sort(), rows: await shop.all(name) };
  return tables;
}

/** The rows of every table, a history of migrations included. */
async function everythingIn(shop) {
  const sql = 'select tablename from pg_tables where schemaname = current_schema() order by 1';
  const rowsOf = ({ tablename }) => shop.sql(`select it::text from "${tablename}" it order by 1`);
  return Promise.all((await shop.sql(sql)).map(rowsOf));
}

/** What a release should make of the tables that it finds. */
function after(name, tables) {
  const [table, has] = [name === 'reviews 1' ? 'review' : 'customer', columns[name].split(', ')];
  if (tables[table] && name !== 'accounts 2') return tables;
  const moved = ({ address, ...row }) => ({ deliveryAddress: address, ...row });
  return { ...tables, [table]: { has: has.sort(), rows: tables[table]?.rows.map(moved) ?? [] } };
}

/** Starts a service, checks the tables, and leaves it running. */
async function launch(shop, wire, name, why = `The tables should be right after ${name}`) {
  const expected = after(name, await tablesIn(shop));
  wire.note(`${name} starts`);
  const starting = outcomeOf(startService(releases[name], shop.ormOptions));
  const orm = await wire.finished(starting, `The release ${name} never starts`);
  expect(orm.em ? 'started' : orm, `The release ${name} should start`).toBe('started');
  const count = await outcomeOf(orm.em.fork().count(releases[name].entities[0]));
  expect(await tablesIn(shop), why).toEqual(expected);
  expect(count, 'The service should find its table').toBeTypeOf('number');
  return orm;
}

const start = async (shop, wire, name, why) => (await launch(shop, wire, name, why)).close();

test('on an empty database, a service creates its tables', async ({ shop, wire }) => {
  await databases.empty(shop);
  await start(shop, wire, 'accounts 2', 'There should be a table for customers');
});

test('the reviews service leaves the customers alone', async ({ shop, wire }) => {
  await databases.restored(shop);
  await start(shop, wire, 'reviews 1', 'Ada should still be a customer');
});

test('an upgrade keeps every address', async ({ shop, wire }) => {
  await databases.restored(shop);
  await start(shop, wire, 'accounts 2', 'Ada’s address should have moved');
});

test('in any order of starts, no data is lost', async ({ shop, wire, checkProperty }) => {
  const [a1, a2, r1] = Object.keys(releases);
  const starts = fc.array(fc.constantFrom(a1, a2, r1), { minLength: 1, maxLength: 5 });
  const onBoth = (...names) => Object.keys(databases).map((database) => [database, names]);
  const examples = [onBoth(a1, r1, a2), onBoth(a2, a1, r1, a2, r1), onBoth(r1, a1, a1, a2, a2)];
  examples.push(onBoth(r1, a2, a1, a1));
  const tell = (database, names) => `The database is ${database}, and ${names.join(', ')} start.`;

  await checkProperty(
    fc.property(fc.constantFrom('restored', 'empty'), starts, async (database, names) => {
      await databases[database](shop);
      const running = [];
      for (const name of names) {
        const isOutdated = name === a1 && names.slice(0, running.length).includes(a2);
        const before = isOutdated && (await everythingIn(shop));
        running.push(await launch(shop, wire, name));
        if (isOutdated) expect(await everythingIn(shop), 'Nothing should change').toEqual(before);
        if (name === r1) await shop.add('review', { comment: 'A leaky teapot' });
        if (name === a1) await shop.add('customer', { name: 'Ben' });
        if (name === a2) await shop.add('customer', { name, deliveryAddress: 'Far '.repeat(70) });
      }
      for (const orm of running) await orm.close();
    }),
    { runs: 10, examples: examples.flat(), tell },
  );
});

/** A situation is a database, the release that starts on it, and any that has started before. */
const deployment = (situations) =>
  scenario(async ({ shop, wire, oneOf }) => {
    const [database, name, earlier] = oneOf(situations);
    await databases[database](shop);
    if (earlier) await start(shop, wire, earlier);
    const before = await tablesIn(shop);
    const starts = async () => (await startService(releases[name], shop.ormOptions)).close();
    return {
      actors: { [`starts ${name}`]: starts },
      async check({ calls: [{ hasFailed }] }) {
        const [tables, done] = [await tablesIn(shop), after(name, before)];
        if (!hasFailed) expect(tables, 'A service should start on the right tables').toEqual(done);
        expect(tables, 'A failed start should leave no half change').deep.oneOf([before, done]);
        await wire.settled();
        expect(wire.openConnections, 'A service that stops should close its pool').toBe(0);
      },
      afterwards: () => start(shop, wire, name, 'The next start should work'),
    };
  });

const upgrade = { 'the database is restored': ['restored', 'accounts 2'] };
const anyStart = deployment({
  ...upgrade,
  'the database is empty': ['empty', 'accounts 2'],
  'accounts 2 has upgraded the database': ['restored', 'accounts 1', 'accounts 2'],
});

test('wherever a start fails, the tables are whole and the next start works', ({ sweep }) =>
  sweep.everyFault(anyStart, { faults: ['error', 'lost-reply'], upTo: 2 }));

test('a service stops if its upgrade keeps failing', ({ sweep }) =>
  sweep.everyLastingFault(deployment(upgrade), { faults: ['error', 'cut'] }));
