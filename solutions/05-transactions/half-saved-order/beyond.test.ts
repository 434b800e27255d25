// Beyond the kata's goals, the solution survives a request that has used its context, and flushes.
import { expect } from 'vitest';
import { adasBasket, books, notSold, scenario, soldOnce, test } from '#fixtures';
import { Customer, Product } from '../../shop/entities.ts';
import { placeOrder } from './place-order.ts';

const order = scenario(async ({ shop }) => {
  const basket = await adasBasket(shop);
  return {
    loads: ({ em }) => em.findAll(Customer).then(() => em.findAll(Product)),
    actors: { 'orders two mugs': ({ em }) => placeOrder(em, { ...basket, reference: 'basket-1' }) },
    async check({ calls: [{ hasFailed }] }) {
      const due = hasFailed ? notSold : soldOnce;
      expect(await books(shop), 'The books should agree with what Ada was told').toEqual(due);
    },
  };
});

test('wherever an order fails, the request’s last flush saves none of it', ({ sweep }) =>
  sweep.everyFault(order, { faults: ['error'] }));
