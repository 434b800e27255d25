import { expect } from 'vitest';
import {
  adasBasket,
  books,
  deadlock,
  notSold,
  outcomeOf,
  scenario,
  soldOnce,
  test,
  writes,
} from '#fixtures';
import { AuditEntry, Customer } from '../../shop/entities.ts';
import { checkOut } from './checkout.ts';

// Ada has 5000 of credit. Her basket holds two of the ten mugs, at 1000 each.

test('a checkout saves the order, the stock and the payment', async ({ shop }) => {
  const basket = await adasBasket(shop);

  const orderId = await checkOut(shop.newContext(), basket);

  expect(await books(shop), 'Ada bought two mugs').toEqual(soldOnce);
  expect(await shop.all('payment'), 'The payment should name the order').toMatchObject([
    { orderId, amount: 2000, reference: `credit-${orderId}` },
  ]);
});

test('a checkout survives a deadlock', async ({ shop, wire }) => {
  const basket = await adasBasket(shop);
  wire.failNext(writes('payment'), deadlock);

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
        await judge(shop, facts);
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

async function sellsOnce(shop, { outcomes }) {
  const ids = (await shop.all('order')).map(({ id }) => id);
  expect(outcomes, 'Ada should get the id of her one order').toEqual(ids);
  expect(await books(shop), 'Ada should have bought two mugs, once').toEqual(soldOnce);
}

async function failsCleanly(shop, { outcomes, faults, isInDoubt }) {
  if (faults.length === 0) return sellsOnce(shop, { outcomes });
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
  const basket = await adasBasket(shop);
  await shop.add('customer', { name: 'Ben', credit: 5000 });
  const shareAccount = oneOf({ '': false, 'Ben pays from Ada’s account': true });
  const payer = (id) => (shareAccount ? 1 : id);
  return {
    loads: ({ em, id }) => em.findOneOrFail(Customer, payer(id)),
    actors: { 'checks out': ({ em, id }) => checkOut(em, { ...basket, customerId: payer(id) }) },
    async check({ outcomes }) {
      const ids = (await shop.all('order')).map(({ id }) => id);
      expect(outcomes.toSorted(), 'There are mugs for both').toEqual(ids);
      const credit = shareAccount ? 1000 : 3000;
      const twice = { orders: 2, lines: 2, payments: 2, stock: 6, credit };
      expect(await books(shop), 'Each bought two mugs').toEqual(twice);
    },
  };
});

test('however two checkouts collide, both sell once', ({ sweep }) =>
  sweep.everyOverlap(twoCheckouts, { faults: [] }));
