import type { MikroORM } from '@mikro-orm/postgresql';
import { withRetry } from '../retry.ts';
import { type Answer, type NewOrder, Order, Product, validate } from '../shop.ts';

export async function placeOrder(orm: MikroORM, order: NewOrder): Promise<Answer> {
  validate(order);
  return withRetry(async () => {
    const em = orm.em.fork();
    const product = await em.findOneOrFail(Product, order.product);
    if (product.stock < order.quantity) return 'sold out';

    product.stock -= order.quantity;
    await em.flush();
    em.create(Order, order);
    await em.flush();
    return 'placed';
  });
}
