import * as fc from 'fast-check';
import { expect, test } from 'vitest';
import { placeOrder } from './mended/orders.ts';
import { books, orm, resetShop } from './testing/database.ts';
import { race } from './testing/race.ts';

// There is always enough for any one buyer, so every case has a contest.
const stocks = fc.integer({ min: 3, max: 8 });
const crowds = fc.array(fc.integer({ min: 1, max: 3 }), { minLength: 2, maxLength: 4 });

test('whoever buys at once, the books balance, and nobody is refused what is left', async () => {
  const property = fc.asyncProperty(stocks, crowds, async (stock, quantities) => {
    await resetShop(stock);

    const orders = quantities.map((quantity, at) => ({ id: `order-${at}`, product: 1, quantity }));
    const calls = orders.map((order) => () => placeOrder(orm, order));
    const answers = await race('products', calls);

    const placed = quantities.filter((_, at) => answers[at] === 'placed');
    const sold = placed.reduce((sum, quantity) => sum + quantity, 0);
    const left = stock - sold;
    expect(await books(), 'the books should match the answers').toEqual({ stock: left, sold });
    for (const [at, answer] of answers.entries()) {
      if (answer === 'placed') continue;
      expect(answer, 'a buyer should get an answer, not an error').toBe('sold out');
      expect(quantities[at], 'a refused buyer should want more than is left').toBeGreaterThan(left);
    }
  });

  await fc.assert(property, { numRuns: 25 });
});
