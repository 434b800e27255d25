import type { EntityManager } from '@mikro-orm/postgresql';
import { Product } from '../../shop/entities.ts';

/** A row of the merchant's file. Postgres refuses a price or a stock that makes no sense. */
export interface Row {
  name: string;
  price: number;
  stock: number;
}

/** Adds a file's products to a merchant's shop, and returns their ids in the order of the file. */
export async function importProducts(
  em: EntityManager,
  tenant: string,
  rows: Row[],
): Promise<number[]> {
  // A failed flush forgets all its context's new entities, so the request's are kept out of it.
  const work = em.fork();
  const products = rows.map((row) => work.create(Product, { ...row, tenant }));
  // One flush is one transaction, with many rows to an insert. It also assigns the ids.
  await work.flush();
  return products.map((product) => product.id);
}
