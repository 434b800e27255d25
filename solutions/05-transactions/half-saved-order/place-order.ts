import { type EntityManager, raw } from '@mikro-orm/postgresql';
import { Customer, Order, OrderLine, Payment, Product } from '../../shop/entities.ts';

export interface Basket {
  reference: string;
  customerId: number;
  productId: number;
  quantity: number;
}

/** Sells a basket for store credit, and returns the order's id. `em` is the request's context. */
export async function placeOrder(em: EntityManager, basket: Basket): Promise<number> {
  // A flush inside a transaction does not commit, so the three steps stand or fall together.
  // A rollback does not undo changes to entities, so the fork keeps them from the request's flush.
  return em.fork().transactional(async (tx) => {
    const order = await recordOrder(tx, basket);
    await takeStock(tx, basket);
    await takePayment(tx, order, basket);
    return order.id;
  });
}

async function recordOrder(em: EntityManager, basket: Basket): Promise<Order> {
  const product = await em.findOneOrFail(Product, basket.productId);
  const total = product.price * basket.quantity;
  const order = em.create(Order, { customer: basket.customerId, total });
  em.create(OrderLine, { order, product, quantity: basket.quantity });
  await em.flush();
  return order;
}

/** Postgres refuses to let the stock go below zero. */
async function takeStock(em: EntityManager, basket: Basket): Promise<void> {
  const product = await em.findOneOrFail(Product, basket.productId);
  product.stock = raw('stock - ?', [basket.quantity]);
  await em.flush();
}

/** Postgres refuses to let the credit go below zero. */
async function takePayment(em: EntityManager, order: Order, basket: Basket): Promise<void> {
  const customer = await em.findOneOrFail(Customer, basket.customerId);
  customer.credit = raw('credit - ?', [order.total]);
  em.create(Payment, { order, amount: order.total, reference: basket.reference });
  await em.flush();
}
