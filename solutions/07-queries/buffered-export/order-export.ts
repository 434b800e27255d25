import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import type { EntityManager } from '@mikro-orm/postgresql';
import { Order } from '../../shop/entities.ts';

/**
 * Writes every order to `response` as CSV, oldest first, and ends it. `em` is the request's context.
 * If the client hangs up, the server destroys `response`.
 */
export async function exportOrders(em: EntityManager, response: Writable): Promise<void> {
  await pipeline(csvLines(allOrders(em)), response);
}

/** Fetches a batch only when the last is used up, and holds no connection in between. */
async function* allOrders(em: EntityManager): AsyncGenerator<Order> {
  let last: Order | undefined;
  do {
    // Going on from an id, unlike an offset, skips nothing when an earlier order is deleted.
    const batch: Order[] = await em.find(Order, last ? { id: { $gt: last.id } } : {}, {
      orderBy: { id: 'asc' },
      limit: 500,
      disableIdentityMap: true,
    });
    yield* batch;
    last = batch.at(-1);
  } while (last);
}

async function* csvLines(orders: AsyncIterable<Order>): AsyncGenerator<string> {
  yield 'order,customer,status,total\n';
  for await (const order of orders) yield csvLine(order);
}

function csvLine({ id, customer, status, total }: Order): string {
  return `${id},${customer.id},${status},${total}\n`;
}
