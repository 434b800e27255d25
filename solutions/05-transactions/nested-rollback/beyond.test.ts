// Beyond the kata's goals, the solution survives a used context, and a refund for each connection.
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { Order } from '../../shop/entities.ts';
import { refund } from './refund.ts';

async function addPaidOrder(shop, total) {
  const { id } = await shop.add('customer', { name: 'Zoe', credit: 5000 });
  return shop.add('order', { customerId: id, status: 'paid', total });
}

const oneRefund = scenario(async ({ shop, oneOf }) => {
  const order = await addPaidOrder(shop, oneOf({ '': 2000, 'the refund is over the limit': 8000 }));
  return {
    loads: ({ em }) => em.findAll(Order, { populate: ['customer'] }),
    actors: { 'refunds an order': ({ em, name }) => refund(em, name, order.id) },
    async check({ calls: [{ hasFailed }] }) {
      const [{ status }, { credit }] = [await shop.get('order', 1), await shop.get('customer', 1)];
      const due = hasFailed ? ['paid', 5000] : ['cancelled', 7000];
      expect([status, credit], 'The books should agree with what the clerk was told').toEqual(due);
    },
  };
});

test('wherever a refund fails, the request’s last flush does not pay it', ({ sweep }) =>
  sweep.everyFault(oneRefund, { faults: ['error'] }));

test('ten refunds at once are all paid, and are on record', async ({ shop, wire }) => {
  const orders = [];
  while (orders.length < 10) orders.push(await addPaidOrder(shop, 2000));

  const refunds = orders.map(({ id }) => refund(shop.newContext(), 'Carl', id));
  await wire.finished(Promise.all(refunds), 'The refunds wait for each other’s connections');

  const credits = (await shop.all('customer')).map((it) => it.credit);
  expect(credits, 'Each customer should have 2000 back').toEqual(Array(10).fill(7000));
  expect(await shop.all('audit_entry'), 'Each refund should be on record').toHaveLength(10);
});
