import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import { AuditEntry, Customer, Order, Product, entities } from '../../shop/entities.ts';
import { withReplica } from './database.ts';
import { placeOrder, quote, renameCustomer } from './storefront.ts';
// Order pages come from a second copy of the module, as if from another instance of the shop.
import { showOrder } from './storefront.ts?again';

const test = testWith({ entities, name: 'primary' }, { entities, name: 'replica' });

const [ada, ben, mug, teapot] = [4, 5, 7, 8];
const basket = { customerId: ada, productId: mug, quantity: 3 };
const fromReplica = { connectionType: 'read' };

/** Gives both databases the same rows, unless the replica has missed even those. */
async function openShop(primary, replica, { isReplicaEmpty = false } = {}) {
  for (const shop of isReplicaEmpty ? [primary] : [primary, replica]) {
    await shop.add('customer', { id: ada, name: 'Ada', discountPercent: 10 });
    await shop.add('customer', { id: ben, name: 'Ben', credit: 500 });
    await shop.add('product', { id: mug, name: 'Mug', price: 1002 });
    await shop.add('product', { id: teapot, name: 'Teapot', price: 2500 });
    await shop.add('order', { customerId: ada, total: 4054 });
    await shop.add('order_line', { orderId: 1, productId: mug, quantity: 2 });
    await shop.add('order_line', { orderId: 1, productId: teapot, quantity: 1 });
  }
  const driverOptions = { options: '-c default_transaction_read_only=on' };
  return primary.newOrm(withReplica({ dbName: replica.databaseName, driverOptions }));
}

/** What other programs may do on the primary. */
const changes = {
  'the mug’s new price': (shop) => shop.change('product', mug, { price: 1200 }),
  'the mug’s new name': (shop) => shop.change('product', mug, { name: 'Big mug' }),
  'Ada’s new discount': (shop) => shop.change('customer', ada, { discountPercent: 25 }),
  'Ada’s new name': (shop) => shop.change('customer', ada, { name: 'Ada King' }),
  'Ben’s new name': (shop) => shop.change('customer', ben, { name: 'Benjamin', credit: 0 }),
  'the order’s shipping': (shop) => shop.change('order', 1, { status: 'shipped', total: 4500 }),
  'a changed line': (shop) => shop.change('order_line', 1, { quantity: 6 }),
  'a removed line': (shop) => shop.sql('delete from order_line where id = 2'),
  'a new line': (shop) => shop.add('order_line', { orderId: 1, productId: teapot, quantity: 9 }),
};

const sentTo = (shop, wire) =>
  wire.statements((it) => it.database === shop.databaseName).map((it) => it.sql);

async function receiptIn(shop, id) {
  const { customerId, status, total } = await shop.get('order', id);
  const rows = await shop.sql(`select quantity, name from order_line
    join product on product.id = product_id where order_id = ${id}`);
  const lines = rows.map(({ quantity, name }) => `${quantity} × ${name}`).toSorted();
  return { customer: (await shop.get('customer', customerId)).name, status, total, lines };
}

/** The calls that must not be out of date, each with a check of it against the primary as it is. */
async function callsOn(shop) {
  const { name, price } = await shop.get('product', mug);
  const [adasRow, bensRow] = await shop.all('customer');
  const total = Math.round((3 * price * (100 - adasRow.discountPercent)) / 100);
  const sale = { customer: adasRow.name, status: 'placed', total, lines: [`3 × ${name}`] };
  const receipt = await receiptIn(shop, 1);
  const renamed = [adasRow, { ...bensRow, name: 'Ben' }];

  return {
    'opens order 1': {
      make: (em) => showOrder(em, 1),
      check: (shown) => expect(shown, 'The order should be shown as it now is').toEqual(receipt),
    },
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

  expect(await quote(em.fork(), basket), 'Three mugs at 1002, less 10%').toBe(2705);
  expect(sentTo(shop, wire), 'A quote should send nothing to the primary').toEqual([]);

  for (const { make, check } of Object.values(await callsOn(shop)))
    await check(await outcomeOf(make(em.fork())));

  const unknown = {
    'A quote for product 404': () => quote(em.fork(), { ...basket, productId: 404 }),
    'A quote for customer 404': () => quote(em.fork(), { ...basket, customerId: 404 }),
    'An order for product 404': () => placeOrder(em.fork(), { ...basket, productId: 404 }),
    'An order by customer 404': () => placeOrder(em.fork(), { ...basket, customerId: 404 }),
    'Showing order 404': () => showOrder(em.fork(), 404),
    'Renaming customer 404': () => renameCustomer(em.fork(), 404, 'Cy'),
  };
  for (const [what, call] of Object.entries(unknown))
    expect(String(await outcomeOf(call())), `${what} should fail`).toMatch(/^failed/);
});

test('a customer sees the order that she has just placed', async ({ shop, secondShop, wire }) => {
  const { em } = await openShop(shop, secondShop);

  const id = await placeOrder(em.fork(), basket);
  wire.note(`Ada’s browser asks another instance for order ${id}`);
  const shown = await wire.finished(outcomeOf(showOrder(em.fork(), id)));

  expect(shown, 'Ada should see her new order').toEqual(await receiptIn(shop, id));
});

test('any lag shows only in quotes', ({ shop, secondShop, wire, checkProperty }) => {
  const all = Object.keys(changes);
  const lag = fc.record({ missed: fc.subarray(all), isReplicaEmpty: fc.boolean() });

  return checkProperty(
    fc.property(lag, fc.boolean(), async ({ missed, isReplicaEmpty }, isUsed) => {
      const orm = await openShop(shop, secondShop, { isReplicaEmpty });
      // Someone has seen the order before it changes.
      await outcomeOf(showOrder(orm.em.fork(), 1));
      for (const change of missed) await changes[change](shop);

      for (const [does, { make, check }] of Object.entries(await callsOn(shop))) {
        wire.note(`a new request ${does}`);
        const em = orm.em.fork();
        if (isUsed) {
          await em.findAll(Order, { ...fromReplica, populate: ['lines'] });
          for (const entity of [Customer, Product]) await em.findAll(entity, fromReplica);
          em.create(AuditEntry, { actor: 'Ada', action: 'visits' });
        }
        const outcome = await outcomeOf(make(em));
        await em.flush();
        await check(outcome);
      }
      const entries = await shop.all('audit_entry');
      expect(entries, 'Each request’s own entry should be saved').toHaveLength(isUsed ? 3 : 0);
    }),
    {
      runs: 10,
      examples: [
        [{ missed: all, isReplicaEmpty: false }, false],
        [{ missed: all, isReplicaEmpty: false }, true],
        [{ missed: all, isReplicaEmpty: true }, false],
      ],
      tell: ({ missed, isReplicaEmpty }, isUsed) =>
        `The replica has missed ${isReplicaEmpty ? 'every row' : missed.join(', ') || 'nothing'}.` +
        (isUsed ? ' Each request has loaded its rows from there, and has an entry to save.' : ''),
    },
  );
});

const lagging = scenario(async ({ shop, secondShop }) => {
  const { em } = await openShop(shop, secondShop);
  for (const change of ['the mug’s new price', 'Ben’s new name', 'the order’s shipping'])
    await changes[change](shop);
  const due = await callsOn(shop);
  const actors = { 'asks for a quote': () => quote(em.fork(), basket) };
  const others = { ...actors };
  for (const [does, { make }] of Object.entries(due)) actors[does] = () => make(em.fork());

  return {
    actors,
    others,
    async check({ calls }) {
      for (const { name, does, outcome, error, hasFailed, faults } of calls) {
        if (faults.length === 0) expect(error, `${name}’s call should succeed`).toBeUndefined();
        if (hasFailed) continue;
        // Three mugs are 2705 on the replica, and 3240 on the primary, which may stand in for it.
        const quotes = faults.length === 0 ? [2705] : [2705, 3240];
        if (does in due) await due[does].check(outcome);
        else expect(outcome, `${name}’s quote should come from the replica`).oneOf(quotes);
      }
      const placed = calls.filter((it) => it.does === 'orders three mugs' && !it.hasFailed);
      const saved = await shop.sql('select id from "order" where id > 1');
      expect(saved, 'Only an order that succeeds should be saved').toHaveLength(placed.length);
    },
    async afterwards() {
      const outcome = await outcomeOf(quote(em.fork(), basket));
      expect(outcome, 'A later quote should come from the replica').toBe(2705);
    },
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

  await quote(em, basket);
  expect(sentTo(shop, wire), 'A quote should send nothing to the primary').toEqual([]);
  await renameCustomer(em, ada, 'Ada O’Hara?');
  expect((await shop.get('customer', ada)).name, 'Ada should be renamed').toBe('Ada O’Hara?');
  await changes['Ada’s new name'](shop);
  wire.note('the request flushes its context');
  await em.flush();

  const names = (await shop.all('customer')).map(({ name }) => name).toSorted();
  expect(names, 'Cy should be saved, and Ada’s later name kept').toEqual(['Ada King', 'Ben', 'Cy']);
});
