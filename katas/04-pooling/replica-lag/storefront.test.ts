import * as fc from 'fast-check';
import { expect } from 'vitest';
import { nth, outcomeOf, scenario, testWith, writes } from '#fixtures';
import { AuditEntry, Customer, Order, Product, entities } from '../../shop/entities.ts';
import { withReplica } from './database.ts';
import { placeOrder, quote, renameCustomer } from './storefront.ts';
// Order pages come from a second copy of the module, as if from another instance of the shop.
import { showOrder } from './storefront.ts?again';

const test = testWith({ entities, name: 'primary' }, { entities, name: 'replica' });

const [ada, ben, mug, teapot] = [4, 5, 7, 8];
const basket = { customerId: ada, productId: mug, quantity: 3 };
const fromReplica = { connectionType: 'read' };

/** Gives both databases the same rows, unless the replica is empty. Order 3 has no lines. */
async function openShop(primary, replica, isReplicaEmpty = false) {
  const rows = `insert into customer (id, name, credit, discount_percent)
      values (${ada}, 'Ada', 0, 10), (${ben}, 'Ben', 500, 0);
    insert into product (id, name, price) values (${mug}, 'Mug', 1002), (${teapot}, 'Teapot', 2500);
    insert into "order" (customer_id, status, total)
      values (${ada}, 'placed', 4054), (${ada}, 'shipped', 902), (${ben}, 'cancelled', 0);
    insert into order_line (order_id, product_id, quantity)
      values (1, ${mug}, 2), (1, ${teapot}, 1), (2, ${mug}, 1)`;
  await Promise.all([primary.sql(rows), isReplicaEmpty || replica.sql(rows)]);
  const driverOptions = { options: '-c default_transaction_read_only=on' };
  return primary.newOrm(withReplica({ dbName: replica.databaseName, driverOptions }));
}

/** What other programs may do on the primary. */
const changes = {
  'the bigger mug': (shop) => shop.change('product', mug, { name: 'Big mug', price: 1210 }),
  'Ada’s new discount': (shop) => shop.change('customer', ada, { discountPercent: 25 }),
  'Ada’s new name': (shop) => shop.change('customer', ada, { name: 'Ada King' }),
  'Ben’s new name': (shop) => shop.change('customer', ben, { name: 'Benjamin', credit: 0 }),
  'the order’s shipping': (shop) => shop.change('order', 1, { status: 'shipped', total: 4500 }),
  'a changed line': (shop) => shop.change('order_line', 1, { quantity: 6 }),
  'a removed line': (shop) => shop.sql('delete from order_line where id = 2'),
  'a new line': (shop) => shop.add('order_line', { orderId: 1, productId: teapot, quantity: 12 }),
};

const writesToShop = (statement) => writes()(statement) && !writes('audit_entry')(statement);
const sentTo = (shop) => (statement) => statement.database === shop.databaseName;

async function expectFreeQuote(shop, wire, em) {
  const earlier = wire.statements(sentTo(shop)).length;
  expect(await quote(em, basket), 'Three mugs at 1002, less 10%').toBe(2705);
  const sent = wire.statements(sentTo(shop)).length - earlier;
  expect(sent, 'A quote should send nothing to the primary').toBe(0);
}

/** Gives a call's outcome. One that polls is stopped at its 50th statement. */
async function answerTo(wire, call) {
  const hold = wire.holdNext(nth(50, () => true));
  const complaint = 'The call should wait neither for a quote nor for the replica to catch up';
  return wire.finished(outcomeOf(call), complaint).finally(hold.release);
}

async function receiptIn(shop, id) {
  const { customerId, status, total } = await shop.get('order', id);
  const rows = await shop.sql(`select quantity, name from order_line
    join product on product.id = product_id where order_id = ${id}`);
  const lines = rows.map(({ quantity, name }) => `${quantity} × ${name}`).toSorted();
  return { customer: (await shop.get('customer', customerId)).name, status, total, lines };
}

/** The calls that must not be out of date, each with a check of it against the primary as it is. */
async function callsOn(shop, orderIds = [1]) {
  const { name, price } = await shop.get('product', mug);
  const [adasRow, bensRow] = await shop.all('customer');
  const total = Math.round((3 * price * (100 - adasRow.discountPercent)) / 100);
  const sale = { customer: adasRow.name, status: 'placed', total, lines: [`3 × ${name}`] };
  const renamed = [adasRow, { ...bensRow, name: 'Ben' }];
  const opening = (id) => ({
    make: (em) => showOrder(em, id),
    check: async (shown) =>
      expect(shown, 'The order should be shown as it now is').toEqual(await receiptIn(shop, id)),
  });

  return {
    ...Object.fromEntries(orderIds.map((id) => [`opens order ${id}`, opening(id)])),
    'orders three mugs': {
      make: (em) => placeOrder(em, basket),
      check: async (id) => {
        expect(id, 'The order should be placed, and its id given').toBeTypeOf('number');
        expect(await receiptIn(shop, id), 'The current price should be charged').toEqual(sale);
      },
    },
    'sets Ben’s name to Ben': {
      make: (em) => renameCustomer(em, ben, 'Ben'),
      check: async (outcome) => {
        expect(outcome, 'Ben is a customer, and can be renamed').toBeUndefined();
        expect(await shop.all('customer'), 'Ben’s name, alone, should be set').toEqual(renamed);
      },
    },
  };
}

test('the replica gives quotes, and the shop takes orders', async ({ shop, secondShop, wire }) => {
  const { em } = await openShop(shop, secondShop);

  await expectFreeQuote(shop, wire, em.fork());
  for (const { make, check } of Object.values(await callsOn(shop))) {
    const request = em.fork();
    await check(await answerTo(wire, make(request)));
    await expectFreeQuote(shop, wire, request);
  }

  const fails = async (what, call) =>
    expect(String(await answerTo(wire, call)), `${what} should fail`).toMatch(/^failed/);
  for (const call of [quote, placeOrder])
    for (const id of ['productId', 'customerId'])
      await fails(`${call.name} with an unknown ${id}`, call(em.fork(), { ...basket, [id]: 404 }));
  await fails('Renaming an unknown customer', renameCustomer(em.fork(), 404, 'Cy'));
});

test('a customer sees the order that she has just placed', async ({ shop, secondShop, wire }) => {
  const { em } = await openShop(shop, secondShop);

  const id = await placeOrder(em.fork(), basket);
  wire.note(`Ada’s browser asks another instance for order ${id}`);
  const shown = await answerTo(wire, showOrder(em.fork(), id));

  expect(shown, 'Ada should see her new order').toEqual(await receiptIn(shop, id));
});

test('any lag shows only in quotes', ({ shop, secondShop, wire, checkProperty }) => {
  const all = Object.keys(changes);
  const [missed, step] = [fc.subarray(all), fc.constantFrom(1, 2)];
  const lags = fc.record({ missed, step, isEmpty: fc.boolean(), isUsed: fc.boolean() });
  const kinds = [
    {},
    { isUsed: true },
    { isEmpty: true },
    { step: 2 },
    { isEmpty: true, missed: [] },
  ];
  const examples = kinds.map((it) => [{ missed: all, step: 1, ...it }]);
  const tell = ({ missed, step, isEmpty, isUsed }) =>
    `The replica has missed ${isEmpty ? 'every row' : missed.join(', ') || 'nothing'}.` +
    (isUsed ? ' Each request has loaded its rows from there, and has an entry to save.' : '') +
    ` Meanwhile, another request’s quote is slow at its step ${step}.`;

  return checkProperty(
    fc.property(lags, async ({ missed, step, isEmpty, isUsed }) => {
      const orm = await openShop(shop, secondShop, isEmpty);
      // Someone has seen the order before it changes.
      await answerTo(wire, showOrder(orm.em.fork(), 1));
      for (const change of missed) await changes[change](shop);
      const slow = wire.holdNext(nth(step, sentTo(secondShop)));
      const quoting = outcomeOf(quote(orm.em.fork(), basket));
      if ((await wire.finishedOrBlocked(quoting)) === 'finished') slow.release();

      for (const [does, { make, check }] of Object.entries(await callsOn(shop, [1, 2, 3]))) {
        wire.note(`a new request ${does}`);
        const em = orm.em.fork();
        if (isUsed) {
          await em.findAll(Order, { ...fromReplica, populate: ['customer', 'lines.product'] });
          em.create(AuditEntry, { actor: 'Ada', action: 'visits' });
        }
        const outcome = await answerTo(wire, make(em));
        const earlier = wire.statements(writesToShop).length;
        await em.flush();
        await check(outcome);
        const extra = wire.statements(writesToShop).length - earlier;
        expect(extra, 'The request’s flush should write only its own entry').toBe(0);
      }
      slow.release();
      await quoting;
      const last = orm.em.fork();
      if (isUsed) await last.findAll(Order, { ...fromReplica, populate: ['customer', 'lines'] });
      await shop.sql('delete from "order" where id = 3');
      const shown = await answerTo(wire, showOrder(last, 3));
      expect(String(shown), 'Showing an order that was deleted should fail').toMatch(/^failed/);
      const entries = await shop.all('audit_entry');
      expect(entries, 'Each request’s own entry should be saved').toHaveLength(isUsed ? 5 : 0);
    }),
    { runs: 7, examples, tell },
  );
});

const lagging = scenario(async ({ shop, secondShop }) => {
  const { em } = await openShop(shop, secondShop);
  for (const change of ['the bigger mug', 'Ben’s new name', 'the order’s shipping'])
    await changes[change](shop);
  const due = await callsOn(shop);
  const ask = () => quote(em.fork(), basket);
  const actors = { 'asks for a quote': ask };
  for (const [does, { make }] of Object.entries(due)) actors[does] = () => make(em.fork());

  return {
    actors,
    others: { 'asks for a quote': ask },
    async check({ calls }) {
      for (const { name, does, outcome, error, hasFailed, faults } of calls) {
        if (faults.length === 0) expect(error, `${name}’s call should succeed`).toBeUndefined();
        if (hasFailed) continue;
        // Three mugs are 2705 on the replica, and 3267 on the primary, which may stand in for it.
        const quotes = faults.length === 0 ? [2705] : [2705, 3267];
        if (does in due) await due[does].check(outcome);
        else expect(outcome, `${name}’s quote should come from the replica`).oneOf(quotes);
      }
      const placed = calls.filter((it) => it.does === 'orders three mugs' && !it.hasFailed);
      const saved = await shop.sql('select id from "order" where id > 3');
      expect(saved, 'Only an order that succeeds should be saved').toHaveLength(placed.length);
    },
    afterwards: async () =>
      expect(await outcomeOf(ask()), 'A later quote should come from the replica').toBe(2705),
  };
});

test('wherever a database fails, no answer is untrue', ({ sweep }) =>
  sweep.everyFault(lagging, { faults: ['error', 'cut'] }));

test('whatever runs beside it, a quote stays on the replica', ({ sweep }) =>
  sweep.everyOverlap(lagging, { faults: [] }));

test('a request’s flush saves its own work, and no more', async ({ shop, secondShop, wire }) => {
  const em = (await openShop(shop, secondShop)).em.fork();
  await em.findAll(Customer, fromReplica);
  wire.note('the request creates a customer and a product, and asks for a quote');
  em.create(Customer, { name: 'Cy' });
  em.create(Product, { name: 'Jug' });

  await expectFreeQuote(shop, wire, em);
  await renameCustomer(em, ada, 'Ada O’Hara?');
  expect((await shop.get('customer', ada)).name, 'Ada should be renamed').toBe('Ada O’Hara?');
  await changes['Ada’s new name'](shop);
  wire.note('the request flushes its context');
  await em.flush();

  const names = (await shop.all('customer')).map(({ name }) => name).toSorted();
  expect(names, 'Cy should be saved, and Ada’s later name kept').toEqual(['Ada King', 'Ben', 'Cy']);
});
