import * as fc from 'fast-check';
import { expect } from 'vitest';
import { scenario, testWith } from '#fixtures';
import { entities } from './entities.ts';
import { orderHistory } from './order-history.ts';

const test = testWith({ entities });

const customers = { Ada: 1, Ben: 2 };
const upTo = (length, make) => Array.from({ length }, (_, at) => make(at + 1));

/** Some orders, each with products of its own. */
const ordersBy = (by, count, { lines = 2, scans = 2 } = {}) =>
  upTo(count, (order) => ({
    by,
    lines: upTo(lines, (n) => `${n} × ${by}’s tea ${order}.${n}`),
    scans: upTo(scans, (n) => `Depot ${n}`),
  }));

/** The orders' lines or scans, as they arrive: each order's first, then each one's second. */
const inTurn = (orders, kind) =>
  orders
    .flatMap((order, at) => order[kind].map((text, turn) => ({ order_id: at + 1, text, turn })))
    .toSorted((a, b) => a.turn - b.turn);

/** Saves orders, oldest first. As in any table that has seen updates, the rows lie in no order. */
async function place(shop, orders) {
  const lines = inTurn(orders, 'lines').map((it) => [it.order_id, ...it.text.split(' × ')]);
  const names = [...new Set(lines.map(([, , name]) => name))].toSorted();
  const idOf = (name) => names.indexOf(name) + 1;
  const tables = {
    customer: Object.keys(customers).map((name) => ({ name, credit: 0, discount_percent: 0 })),
    product: names.map((name) => ({ name, tenant: 'house', price: 1000, stock: 0 })),
    order: orders.map(({ by }) => ({ customer_id: customers[by] })),
    line: lines.map(([order_id, quantity, it]) => ({ order_id, quantity, product_id: idOf(it) })),
    scan: inTurn(orders, 'scans').map(({ order_id, text }) => ({ order_id, place: text })),
  };
  await shop.sql('truncate "order" cascade');
  for (const [table, rows] of Object.entries(tables)) {
    await shop.sql(
      `insert into "${table}"
       select * from json_populate_recordset(null::public."${table}", $1) order by md5(id::text)`,
      [JSON.stringify(rows.map((row, at) => ({ ...row, id: at + 1 })))],
    );
  }
}

/** Opens a customer's page, checks it and the rows that it took, and counts its statements. */
async function open(shop, wire, name, orders) {
  wire.note(`${name} opens "Your orders"`);
  const before = wire.statements().length;
  const page = await orderHistory(shop.newContext(), customers[name]);
  const sent = wire.statements().slice(before);

  const own = orders.flatMap(({ by, lines, scans }, at) =>
    by === name ? { id: at + 1, items: lines, journey: scans } : [],
  );
  expect(page.length, `${name} should see every order`).toBe(own.length);
  expect(page, `${name} should see each in full, newest first`).toEqual(own.toReversed());

  const things = own.reduce((sum, it) => sum + 1 + it.items.length + it.journey.length, 0);
  const most = Math.max(2 * things, 1);
  const rows = sent.reduce((sum, it) => sum + it.rows, 0);
  const complaint = `A page of ${things} things should need at most ${most} rows`;
  expect(rows, complaint).toBeLessThanOrEqual(most);
  return sent.length;
}

async function expectNoMoreStatements(shop, wire, count, size?) {
  const orders = [...ordersBy('Ada', count, size), ...ordersBy('Ben', 10 * count, size)];
  await place(shop, orders);

  const few = await open(shop, wire, 'Ada', orders);
  // With a statement for each order, the longer page would take too long to wait for.
  if (count > 100) expect(few, 'An order should need no statement').toBeLessThan(count);
  const many = await open(shop, wire, 'Ben', orders);

  const complaint = `A page of ${count} orders takes ${few} statements, and one of ${10 * count} should take no more`;
  expect(many, complaint).toBeLessThanOrEqual(few);
}

test('the page shows a customer’s orders, newest first', async ({ shop, wire }) => {
  const orders = [
    { by: 'Ada', lines: ['2 × Tea'], scans: ['Leeds', 'York'] },
    { by: 'Ben', lines: ['1 × Tea'], scans: ['Bath'] },
    { by: 'Ada', lines: ['1 × Mug'], scans: ['Hull'] },
  ];
  await place(shop, orders);

  await open(shop, wire, 'Ada', orders);
});

test('ten times the orders take no more statements', ({ shop, wire }) =>
  expectNoMoreStatements(shop, wire, 3));

test('the rows fetched are in proportion to the page', async ({ shop, wire }) => {
  const [first, ...rest] = ordersBy('Ada', 3, { lines: 25, scans: 25 });
  const orders = [first, ...ordersBy('Ben', 200), ...rest];
  await place(shop, orders);

  await open(shop, wire, 'Ada', orders);
});

test('a very long history is whole, and takes no more statements', ({ shop, wire }) =>
  expectNoMoreStatements(shop, wire, 110, { lines: 1, scans: 1 }));

const visit = scenario(async ({ shop }) => {
  await place(shop, [{ by: 'Ada', lines: ['2 × Tea'], scans: ['York'] }]);
  return {
    actors: { 'opens "Your orders"': ({ em, id }) => orderHistory(em, id) },
    check({ calls: [ada], faults }) {
      if (ada.hasFailed && faults.length > 0) return;
      const whole = [{ id: 1, items: ['2 × Tea'], journey: ['York'] }];
      expect(ada.outcome, 'Ada should get her whole page, or an error').toEqual(whole);
    },
  };
});

test('wherever a read fails, no page has something missing', ({ sweep }) =>
  sweep.everyFault(visit));

test('any history is shown in full', async ({ shop, wire, checkProperty }) => {
  const marks = '|;:/\\~^#{}\t\n\x01\x1e\x1f';
  const lines = ['2 × Tea', `1 × Jam, "plum" ${marks}`, '2 × Tea', '0 × Tea', '1 × '];
  const scans = ['York', `Leeds, north ${marks}`, 'York', 'York', '', 'NULL'];
  const some = (values) => fc.array(fc.constantFrom(...values), { maxLength: 4 });
  const history = fc.array(fc.tuple(some(lines), some(scans)), { maxLength: 5 });
  const examples = [[[]], [[[lines, []]]], [[[[], scans]]], [upTo(3, () => [lines, scans])]];
  const tell = (adas) =>
    adas.map(([lines, scans]) => `Ada orders [${lines}], scanned at [${scans}].`).join(' ') ||
    'Ada has no orders.';

  await checkProperty(
    fc.property(history, async (adas) => {
      const own = adas.map(([lines, scans]) => ({ by: 'Ada', lines, scans }));
      const orders = [...own, ...ordersBy('Ben', 1)];
      await place(shop, orders);

      const statements = await open(shop, wire, 'Ada', orders);

      const most = await open(shop, wire, 'Ben', orders);
      expect(statements, 'It should take no more statements than Ben’s').toBeLessThanOrEqual(most);
    }),
    { runs: 14, examples, tell },
  );
});
