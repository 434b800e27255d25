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
  const total = await quote(em, basket);
  const order = em.create(Order, { customer: basket.customerId, total });
  em.create(OrderLine, { order, product: basket.productId, quantity: basket.quantity });
  await em.flush();
  return order.id;
}

export async function showOrder(em: EntityManager, id: number): Promise<Receipt> {
  const { customer, status, total, lines } = await em.findOneOrFail(Order, id, {
    populate: ['customer', 'lines.product'],
  });
  return {
    customer: customer.name,
    status,
    total,
    lines: lines.map(({ quantity, product }) => `${quantity} × ${product.name}`).toSorted(),
  };
}

export async function renameCustomer(em: EntityManager, id: number, name: string): Promise<void> {
  const customer = await em.findOneOrFail(Customer, id);
  customer.name = name;
  await em.flush();
}
