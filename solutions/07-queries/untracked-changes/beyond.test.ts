// Beyond the kata's goals, the solution survives a request that flushes after an edit has failed.
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import { editProduct } from './catalogue.ts';

const editing = scenario(async ({ shop }) => {
  const mug = await shop.add('product', { tenant: 'pottery', name: 'Mug', price: 1000 });
  return {
    loads: ({ em }) => em.findAll(Product),
    actors: { 'reprices the mug': ({ em }) => editProduct(em, 'pottery', mug.id, { price: 1200 }) },
    async check({ calls: [{ hasFailed }] }) {
      const { price } = await shop.get('product', mug.id);
      expect(price, 'The price should change only if the form said "Saved"').toBe(
        hasFailed ? 1000 : 1200,
      );
    },
  };
});

test('wherever an edit fails, the request’s last flush does not save it', ({ sweep }) =>
  sweep.everyFault(editing, { faults: ['error'] }));
