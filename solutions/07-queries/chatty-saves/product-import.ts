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
  // If the import fails, its products go with the fork, and no later flush can save them.
  const work = em.fork();
  const products = rows.map((row) => work.create(Product, { ...row, tenant }));
  // One flush is one transaction, with many rows to an insert. It also assigns the ids.
  await work.flush();
  return products.map((product) => product.id);
}
