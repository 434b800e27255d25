import { type EntityManager, LockMode } from '@mikro-orm/postgresql';
import { Order, OrderLine, Product } from '../../shop/entities.ts';

export interface Basket {
  customerId: number;
  productId: number;
  quantity: number;
}

export type Outcome = 'sold' | 'sold-out';

/** Places an order, if there is stock for all of it. `em` is the request's context. */
export async function buy(em: EntityManager, basket: Basket): Promise<Outcome> {
  // A rollback does not undo changes to entities, so the fork keeps them from the request's flush.
  return em.fork().transactional(async (tx) => {
    // The lock lasts until the commit. The next buyer waits here, and then reads what is left.
    const product = await tx.findOneOrFail(Product, basket.productId, {
      lockMode: LockMode.PESSIMISTIC_WRITE,
    });
    if (product.stock < basket.quantity) return 'sold-out';

    product.stock -= basket.quantity;
    addOrder(tx, basket, product);
    return 'sold';
  });
}

function addOrder(em: EntityManager, { customerId, quantity }: Basket, product: Product): void {
  const order = em.create(Order, { customer: customerId, total: product.price * quantity });
  em.create(OrderLine, { order, product, quantity });
}
