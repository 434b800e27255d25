import { MikroORM, defineEntity, p } from '@mikro-orm/postgresql';
import type { Pool, PoolClient } from 'pg';

export const Product = defineEntity({
  name: 'Product',
  tableName: 'products',
  properties: { id: p.integer().primary(), stock: p.integer() },
  checks: [{ name: 'stock_not_negative', expression: 'stock >= 0' }],
});

export const Order = defineEntity({
  name: 'Order',
  tableName: 'orders',
  properties: {
    id: p.text().primary(),
    product: () => p.manyToOne(Product).mapToPk(),
    quantity: p.integer(),
  },
});

export interface NewOrder {
  /** The caller chooses it, and sends the same one if it asks again. */
  id: string;
  product: number;
  quantity: number;
}

export type Answer = 'placed' | 'sold out';

export function validate({ quantity }: NewOrder): void {
  if (!Number.isInteger(quantity) || quantity < 1) {
    throw new RangeError(`A quantity is a whole number from 1, and not ${quantity}`);
  }
}

export function openShop(url: string): Promise<MikroORM> {
  return MikroORM.init({
    entities: [Product, Order],
    clientUrl: url,
    driverOptions: {
      // So that pg reads the URL's options, such as sslmode.
      connectionString: url,
      // Otherwise a caller waits for ever at a full pool.
      connectionTimeoutMillis: 10_000,
      onPoolCreated: releaseBrokenConnections,
    },
  });
}

/** A transaction that cannot roll back never returns its connection, so the pool would fill up. */
function releaseBrokenConnections(pool: Pool): void {
  const borrowed = new WeakSet<PoolClient>();
  pool.on('acquire', (client) => borrowed.add(client));
  pool.on('release', (_error, client) => borrowed.delete(client));
  pool.on('connect', (client) => {
    client.on('error', (error) => {
      if (!borrowed.has(client)) return;
      client.release(error);
      // Its borrower may yet release it too, which pg would answer by throwing.
      client.release = () => {};
    });
  });
}
