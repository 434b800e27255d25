import { expect, test } from 'vitest';
import { placeOrder } from './mended/orders.ts';
import { books, orm, resetShop } from './testing/database.ts';
import { atEachStep, endSession, loseReply } from './testing/faults.ts';

test.for([
  { mishap: 'Postgres ends the session', fault: endSession },
  { mishap: 'a reply is lost', fault: loseReply },
])('wherever $mishap, the order is placed once', async ({ fault }) => {
  const runs = atEachStep(fault, {
    arrange: () => resetShop(5),
    act: () => placeOrder(orm, { id: 'ada', product: 1, quantity: 2 }),
  });

  for await (const { step, outcome } of runs) {
    const cut = `after a cut at step ${step}`;
    expect(await books(), `${cut}, the order should count once`).toEqual({ stock: 3, sold: 2 });
    expect(outcome, `${cut}, the buyer should hear that it was placed`).toBe('placed');
  }
});
