// Beyond the kata's goals, the solution survives a double repricing with no double announcement.
import { expect } from 'vitest';
import { test } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import { watchPrices } from './price-watch.ts';

test('a product that is repriced twice in a transaction is announced once', async ({ shop }) => {
  const mug = await shop.add('product', { name: 'Mug', price: 1000 });
  const heard = [];
  watchPrices(shop.orm, (productId) => heard.push(productId));
  async function reprice(em, price) {
    (await em.findOneOrFail(Product, mug.id)).price = price;
    await em.flush();
  }

  await shop.newContext().transactional((tx) => reprice(tx, 900).then(() => reprice(tx, 800)));
  expect(heard, 'There was one commit, so search should hear once').toEqual([mug.id]);

  await shop.newContext().transactional(async (tx) => {
    await reprice(tx, 700);
    await tx.transactional((nested) => reprice(nested, 600));
  });
  expect(heard, 'A second commit, with a savepoint, should add one').toEqual([mug.id, mug.id]);
});
