import { expect, test } from 'vitest';
import { placeOrder } from './mended/orders.ts';
import { books, orm, resetShop } from './testing/database.ts';
import { atEachStep, failStatement } from './testing/faults.ts';

test('whichever write fails, an order is saved whole or not at all', async () => {
  const runs = atEachStep(failStatement, {
    arrange: () => resetShop(5),
    act: () => placeOrder(orm, { id: 'ada', product: 1, quantity: 2 }),
  });

  for await (const { step, outcome } of runs) {
    // The service may give up or try again, so long as its answer is true.
    expect(outcome, `step ${step} failed, with stock to spare`).not.toBe('sold out');
    expect(await books(), `step ${step} failed, and the books should match the answer`).toEqual(
      outcome === 'placed' ? { stock: 3, sold: 2 } : { stock: 5, sold: 0 },
    );
  }
});
