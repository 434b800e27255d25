import { type EntityManager, FlushMode } from '@mikro-orm/postgresql';
import { Customer, Order, OrderLine, Product } from '../../shop/entities.ts';

export interface Basket {
  customerId: number;
  productId: number;
  quantity: number;
}

export interface Receipt {
  customer: string;
  status: Order['status'];
  total: number;
  lines: string[];
}

// In each of these, `em` is the request's context.

/** What a basket costs this customer. Every product page shows it. */
export async function quote(em: EntityManager, basket: Basket): Promise<number> {
  // Otherwise a find may first flush the request's new entities.
  const noFlush = { flushMode: FlushMode.COMMIT };
  const { price } = await em.findOneOrFail(Product, basket.productId, noFlush);
  const { discountPercent } = await em.findOneOrFail(Customer, basket.customerId, noFlush);
  return Math.round((price * basket.quantity * (100 - discountPercent)) / 100);
}

/** Gives the new order's id. The browser is then sent to that order's page. */
export async function placeOrder(em: EntityManager, basket: Basket): Promise<number> {
  // A transaction reads from the primary, and a fork holds nothing that came from the replica.
  return em.fork().transactional(async (tx) => {
    const total = await quote(tx, basket);
    const order = tx.create(Order, { customer: basket.customerId, total });
    tx.create(OrderLine, { order, product: basket.productId, quantity: basket.quantity });
    await tx.flush();
    return order.id;
  });
}

export async function showOrder(em: EntityManager, id: number): Promise<Receipt> {
  // Without the fork, an order that the request has loaded would be returned with no query.
  const { customer, status, total, lines } = await em.fork().findOneOrFail(Order, id, {
    populate: ['customer', 'lines.product'],
    connectionType: 'write',
  });
  return {
    customer: customer.name,
    status,
    total,
    lines: lines.map(({ quantity, product }) => `${quantity} × ${product.name}`).toSorted(),
  };
}

export async function renameCustomer(em: EntityManager, id: number, name: string): Promise<void> {
  // A flush sends only what differs from what was read, so this read must be current too.
  await em.fork().transactional(async (tx) => {
    const customer = await tx.findOneOrFail(Customer, id);
    customer.name = name;
  });
}
