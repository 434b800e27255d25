import { expect, test } from 'vitest';
import { placeOrder } from './mended/orders.ts';
import { books, orm, resetShop } from './testing/database.ts';
import { race } from './testing/race.ts';

test('of two buyers who want the last item, one gets it', async () => {
  await resetShop(1);

  const answers = await race('products', [
    () => placeOrder(orm, { id: 'ada', product: 1, quantity: 1 }),
    () => placeOrder(orm, { id: 'bob', product: 1, quantity: 1 }),
  ]);

  expect(await books(), 'the last item should be sold once').toEqual({ stock: 0, sold: 1 });
  expect(answers.toSorted(), 'each buyer should be told the truth').toEqual(['placed', 'sold out']);
});
