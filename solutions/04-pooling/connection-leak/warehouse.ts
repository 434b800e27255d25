import { MikroORM, type Options, raw } from '@mikro-orm/postgresql';
import { Product } from '../../shop/entities.ts';

export interface Line {
  productId: number;
  quantity: number;
}

export type Answer = 'reserved' | 'sold-out' | 'unknown-product';

export class Warehouse {
  readonly orm: MikroORM;

  constructor(options: Options) {
    this.orm = new MikroORM({ ...options, pool: { max: 2 } });
  }

  /** Takes a basket's items out of stock: all of them, or none. */
  async reserve(basket: Line[]): Promise<Answer> {
    // Rows are locked in one order, so that two baskets cannot deadlock.
    const lines = basket.toSorted((a, b) => a.productId - b.productId);
    const em = this.orm.em.fork();
    await em.begin();
    try {
      for (const { productId, quantity } of lines) {
        const product = await em.findOne(Product, productId);
        if (!product) return 'unknown-product';
        const updated = await em.nativeUpdate(
          Product,
          { id: product.id, stock: { $gte: quantity } },
          { stock: raw('stock - ?', [quantity]) },
        );
        if (updated === 0) return 'sold-out';
      }
      await em.commit();
      return 'reserved';
    } finally {
      // Every way out passes here. A transaction that is still open has not succeeded, and only
      // ending it gives its connection back. On a connection that has dropped the rollback fails
      // too, and its error must not hide the one that says why.
      if (em.isInTransaction()) await em.rollback().catch(() => {});
    }
  }
}
