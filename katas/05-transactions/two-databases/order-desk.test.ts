import { expect } from 'vitest';
import { diskFull, outcomeOf, scenario, testWith, writes } from '#fixtures';
import { logEntities, shopEntities } from './entities.ts';
import * as firstCopy from './order-desk.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './order-desk.ts?again';

const test = testWith(
  { name: 'shop', entities: shopEntities },
  { name: 'log', entities: logEntities, options: { contextName: 'log' } },
);

const ada = 1;

/** Starts a server. Two copies share nothing but the databases. */
const start = (copy, shop, log) => copy.openOrderDesk(shop.newOrm(), log.newOrm());

/** Order 1 was taken and logged last year. */
async function openShop(shop, log) {
  await shop.add('customer', { name: 'Ada' });
  await shop.add('order', { customerId: ada, total: 500 });
  await log.add('log_entry', { orderId: 1, total: 500 });
  return start(firstCopy, shop, log);
}

/** Takes orders while the log refuses every entry, and gives their ids. */
async function backlog(desk, log, wire, count, catchUps = 0) {
  const isEntry = (it) => it.database === log.databaseName && writes()(it);
  const outage = wire.failNext(isEntry, diskFull, { times: Infinity });
  const orders = Array.from({ length: count }, (_, at) => outcomeOf(desk.place(ada, 2000 + at)));
  const ids = await Promise.all(orders);
  for (let run = 0; run < catchUps; run++) await outcomeOf(desk.catchUp());
  await wire.settled();
  outage.mend();
  for (const id of ids) expect(id, 'The log should not cost a sale').toBeTypeOf('number');
  return ids;
}

const ordersIn = async (shop) =>
  (await shop.all('order')).map((it) => `order ${it.id}: ${it.total}`).toSorted();
const entriesIn = async (log) =>
  (await log.all('log_entry')).map((it) => `order ${it.orderId}: ${it.total}`).toSorted();

async function expectToCatchUp(desk, shop, log) {
  const outcome = await outcomeOf(desk.catchUp().then(() => 'caught up'));
  const saved = await ordersIn(shop);
  expect(await entriesIn(log), 'The log should have each saved order once').toEqual(saved);
  expect(outcome, 'Both databases are up, so nothing should stop the catch-up').toBe('caught up');
}

test('orders reach the log', async ({ shop, secondShop: log }) => {
  const desk = await openShop(shop, log);

  const ids = [await desk.place(ada, 2000), await desk.place(ada, 2000)];
  await desk.catchUp();

  const both = ids.map((id) => `order ${id}: 2000`);
  expect(await ordersIn(shop), 'Ada placed two more').toEqual(['order 1: 500', ...both]);
  await expectToCatchUp(desk, shop, log);
});

test('an order reaches the log after a restart', async ({ shop, secondShop: log, wire }) => {
  const desk = await openShop(shop, log);
  wire.note('the log’s database goes down');
  const outage = wire.cutBefore((it) => it.database === log.databaseName, { times: Infinity });
  const outcome = await outcomeOf(desk.place(ada, 2000));
  await outcomeOf(desk.catchUp());
  outage.mend();

  wire.note('the log’s database is back. The app is restarted, and catches up');
  await start(secondCopy, shop, log).catchUp();

  expect(outcome, 'The shop should take orders while the log is down').toBe(2);
  const both = ['order 1: 500', 'order 2: 2000'];
  expect(await entriesIn(log), 'Ada’s order was saved, so it should be in the log').toEqual(both);
});

const trading = scenario(async ({ shop, secondShop: log, wire, callers }) => {
  const desk = await openShop(shop, log);
  const owed = await backlog(desk, log, wire, callers.length === 1 ? 2 : 1);
  const elsewhere = () => start(secondCopy, shop, log);
  const confirmed = [];
  const place = (at, total) =>
    at.place(ada, total).then((id) => void confirmed.push(`order ${id}: ${total}`));
  const placeFirst = (at) => place(at, 4000).then(() => at.catchUp());
  const catchUpFirst = (at) => outcomeOf(at.catchUp()).then(() => place(at, 4000));

  return {
    actors: {
      'places an order': () => place(desk, 3000),
      'catches up, with one retry': () => desk.catchUp().catch(() => desk.catchUp()),
    },
    others: {
      'catches up and places an order': () => catchUpFirst(desk),
      'catches up and places an order, on another server': () => catchUpFirst(elsewhere()),
      'places an order and catches up, on another server': () => placeFirst(elsewhere()),
    },
    async check({ calls, faults }) {
      const saved = await ordersIn(shop);
      const orders = calls.filter(({ does }) => does.includes('places')).length;
      expect(saved, 'Each confirmed order should be saved').include.members(confirmed);
      expect(saved.length, 'No order should be saved twice').not.above(1 + owed.length + orders);
      const hasDied = faults.some(({ kind }) => kind === 'crash');
      if (!hasDied && faults.every(({ step }) => step.statement.database === log.databaseName)) {
        expect(confirmed, 'The shop is up, so it should take each order').toHaveLength(orders);
      }
      if (faults.length === 0 && calls.some(({ does }) => does.includes('catches up'))) {
        expect(await entriesIn(log), 'A catch-up has run').toContain(`order ${owed[0]}: 2000`);
      }

      // This waits until Postgres has noticed any dropped connection, and freed its locks.
      await shop.sql('do $$ begin lock table "order", outbox_message; end $$');
      wire.note(hasDied ? 'the app is restarted' : 'the app goes on');
      await expectToCatchUp(hasDied ? elsewhere() : desk, shop, log);
    },
  };
});

test('wherever a connection breaks or the app dies, the log catches up', ({ sweep }) =>
  sweep.everyFault(trading, { faults: ['error', 'cut', 'lost-reply', 'late', 'crash'] }));

test('however orders and catch-ups overlap, the log has each order once', ({ sweep }) =>
  sweep.everyOverlap(trading, { faults: ['error'] }));

test('an order that commits out of turn is logged', async ({ shop, secondShop: log, wire }) => {
  const desk = await openShop(shop, log);
  await backlog(desk, log, wire, 1);
  const commit = wire.holdNext(/^commit/);
  const slow = desk.place(ada, 3000);
  await wire.finishedOrBlocked(slow);
  const quick = desk.place(ada, 4000);
  await wire.finishedOrBlocked(quick);
  const entry = wire.holdNext(writes('log_entry'));
  const catchUp = outcomeOf(desk.catchUp());
  await wire.finishedOrBlocked(catchUp);

  wire.note('the second of three orders commits, in the middle of a catch-up');
  commit.release();
  await wire.finishedOrBlocked(slow);
  entry.release();
  await wire.finished(Promise.all([slow, quick, catchUp]));

  await expectToCatchUp(desk, shop, log);
});

test('one catch-up clears a long backlog', async ({ shop, secondShop: log, wire }) => {
  await backlog(await openShop(shop, log), log, wire, 1001);

  wire.note('the log is back. The app is restarted, and catches up');
  await expectToCatchUp(start(secondCopy, shop, log), shop, log);
}, 60_000);

test('a dozen failed catch-ups lose nothing', async ({ shop, secondShop: log, wire }) => {
  const desk = await openShop(shop, log);
  await backlog(desk, log, wire, 1, 12);

  await expectToCatchUp(desk, shop, log);
});
