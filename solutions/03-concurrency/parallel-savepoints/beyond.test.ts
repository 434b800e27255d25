// Beyond the kata's goals, the solution survives a request that has used its context, and flushes.
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { Order } from '../../shop/entities.ts';
import { fillOrder } from './fill-order.ts';

const filling = scenario(async ({ shop }) => {
  await shop.add('customer', { name: 'Ada', credit: 5000 });
  await shop.add('order', { customerId: 1 });
  await shop.add('product', { name: 'Mug', stock: 5 });
  const items = [{ productId: 1, price: 1000 }];
  return {
    loads: ({ em }) => em.findAll(Order, { populate: ['customer'] }),
    actors: { 'orders a mug': ({ em }) => fillOrder(em, 1, items, async () => {}) },
    async check({ calls: [{ outcome, hasFailed }] }) {
      const sold = hasFailed ? 0 : outcome.length;
      const [saved] = await shop.sql('select total, credit, stock from "order", customer, product');
      const due = { total: 1000 * sold, credit: 5000 - 1000 * sold, stock: 5 - sold };
      expect(saved, 'The books should agree with what Ada was told').toEqual(due);
    },
  };
});

test('wherever an order fails, the request’s last flush saves none of it', ({ sweep }) =>
  sweep.everyFault(filling, { faults: ['error'] }));
