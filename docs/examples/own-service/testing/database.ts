import pg from 'pg';
import { afterAll, inject } from 'vitest';
import { openShop } from '../shop.ts';

/** For the service. */
export const orm = await openShop(inject('databaseUrl'));
/** For the tests, which see only what the service has committed. */
export const db = new pg.Pool({ connectionString: inject('databaseUrl') });

afterAll(() => Promise.all([orm.close(), db.end()]));

/** Leaves no orders, and one product, whose id is 1. */
export async function resetShop(stock: number): Promise<void> {
  await db.query('delete from orders; delete from products');
  await db.query('insert into products (id, stock) values (1, $1)', [stock]);
}

export async function books(): Promise<{ stock: number; sold: number }> {
  const { rows } = await db.query(
    'select stock, (select coalesce(sum(quantity), 0)::int from orders) as sold from products',
  );
  return rows[0];
}

/** What a call returned, or what it threw. */
export function outcomeOf(call: () => Promise<unknown>): Promise<unknown> {
  return Promise.resolve()
    .then(call)
    .catch((error: unknown) => error);
}
