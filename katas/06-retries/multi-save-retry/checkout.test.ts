import { expect } from 'vitest';
import { adasBasket, books, notSold, outcomeOf, scenario, soldOnce, test, writes } from '#fixtures';
import { AuditEntry, Customer } from '../../shop/entities.ts';
import { checkOut } from './checkout.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondProcess from './checkout.ts?again';

// Ada has 5000 of credit. Her basket holds two of the ten mugs, at 1000 each.

async function expectOrder(shop, orderId, { customerId, productId, quantity }, total = 2000) {
  const saved = await shop.sql(
    `select o.id, customer_id, status, total, product_id, quantity, amount, reference
     from "order" o join order_line l on l.order_id = o.id join payment p on p.order_id = o.id`,
  );
  const order = { id: orderId, customerId, status: 'paid', total, productId, quantity };
  const payment = { amount: total, reference: `credit-${orderId}` };
  expect(saved, 'A checkout should return its own order').toContainEqual({ ...order, ...payment });
}

test('a checkout saves all of a sale, or none of it', async ({ shop, wire }) => {
  const basket = await adasBasket(shop);
  const buy = (change) => outcomeOf(checkOut(shop.newContext(), { ...basket, ...change }));

  await expectOrder(shop, await buy(), basket);
  expect(String(await buy({ quantity: 4 })), 'Ada cannot afford four more').toMatch(/^failed/);
  expect(String(await buy({ productId: 99 })), 'There is no such product').toMatch(/^failed/);
  wire.failNext(writes(), '40002');
  expect(String(await buy()), 'Error 40002 is a broken constraint').toMatch(/^failed/);

  expect(await books(shop), 'Ada bought two mugs').toEqual(soldOnce);
});

test('a checkout survives a deadlock', async ({ shop, wire }) => {
  const basket = await adasBasket(shop);
  wire.failNext(writes('payment'), '40P01');

  const outcome = await outcomeOf(checkOut(shop.newContext(), basket).then(() => 'sold'));

  expect(outcome, 'One deadlock should not cost Ada her order').toBe('sold');
  expect(await books(shop), 'Ada should have bought two mugs, once').toEqual(soldOnce);
});

/** The request's own work is a new name for Ada, and an audit entry. */
const checkout = (judge) =>
  scenario(async ({ shop }) => {
    const basket = await adasBasket(shop);
    return {
      loads: ({ em }) => em.findOneOrFail(Customer, basket.customerId),
      async changes({ em }) {
        (await em.findOneOrFail(Customer, basket.customerId)).name = 'Ada Lovelace';
        em.create(AuditEntry, { actor: 'Ada', action: 'changed her name' });
      },
      actors: { 'checks out': ({ em }) => checkOut(em, basket) },

      async check(facts) {
        await judge(shop, basket, facts);
        if (!facts.hasOwnWork) return;
        const { name } = await shop.get('customer', basket.customerId);
        const entries = (await shop.all('audit_entry')).length;
        expect({ name, entries }, 'The request’s own work should be saved, once').toEqual({
          name: 'Ada Lovelace',
          entries: 1,
        });
      },
    };
  });

async function sellsOnce(shop, basket, { outcomes }) {
  await expectOrder(shop, outcomes[0], basket);
  expect(await books(shop), 'Ada should have bought two mugs, once').toEqual(soldOnce);
}

async function failsCleanly(shop, basket, { outcomes, faults, isInDoubt }) {
  if (faults.length === 0) return sellsOnce(shop, basket, { outcomes });
  const words = { error: /^failed: .*disk full/s, deadlock: /^failed: .*deadlock/s };
  expect(String(outcomes[0]), 'Ada should get the error').toMatch(
    words[faults[0].kind] ?? /^failed/,
  );
  const endings = isInDoubt ? [notSold, soldOnce] : [notSold];
  expect(await books(shop), 'No part of a failed checkout should be saved').deep.oneOf(endings);
}

test('wherever two passing faults strike, a checkout sells once', ({ sweep }) =>
  sweep.everyFault(checkout(sellsOnce), { faults: ['deadlock', 'serialization'], upTo: 2 }));

test('any other error reaches the caller, and nothing is half saved', ({ sweep }) =>
  sweep.everyFault(checkout(failsCleanly), { faults: ['error', 'cut', 'lost-reply', 'reset'] }));

test('a checkout gives up if the deadlocks do not stop', ({ sweep }) =>
  sweep.everyLastingFault(checkout(failsCleanly)));

const twoCheckouts = scenario(async ({ shop, oneOf }) => {
  const adas = await adasBasket(shop);
  await shop.add('customer', { name: 'Ben', credit: 5000 });
  await shop.add('product', { name: 'Jug', price: 1000, stock: 10 });
  const [customerId, productId, bensCheckOut] = oneOf({
    'Ben buys mugs too, in another process': [2, 1, secondProcess.checkOut],
    'Ben buys jugs from Ada’s account, in another process': [1, 2, secondProcess.checkOut],
    'Ben buys mugs from Ada’s account': [1, 1, checkOut],
  });
  const bens = { customerId, productId, quantity: 3 };
  return {
    loads: ({ em }) => em.findAll(Customer),
    actors: { 'checks out': ({ em }) => checkOut(em, adas) },
    others: { 'checks out': ({ em }) => bensCheckOut(em, bens) },
    async check({ outcomes }) {
      await expectOrder(shop, outcomes[0], adas);
      await expectOrder(shop, outcomes[1], bens, 3000);
      const left = { stock: productId === 1 ? 5 : 8, credit: customerId === 1 ? 0 : 3000 };
      const rows = { orders: 2, lines: 2, payments: 2 };
      expect(await books(shop), 'No stock or credit should be lost').toEqual({ ...rows, ...left });
    },
  };
});

test('however two checkouts collide, both sell once', ({ sweep }) =>
  sweep.everyOverlap(twoCheckouts, { faults: [] }));
