import { LockMode, type MikroORM } from '@mikro-orm/postgresql';
import { withRetry } from '../retry.ts';
import { type Answer, type NewOrder, Order, Product, validate } from '../shop.ts';

/** If it throws, the order may have been placed. To find out, call it again with the same order. */
export async function placeOrder(orm: MikroORM, order: NewOrder): Promise<Answer> {
  validate(order);
  return withRetry(() =>
    // One transaction saves both writes or neither.
    orm.em.fork().transactional(async (em) => {
      // The lock makes a second buyer wait, and then read what the first has left.
      const product = await em.findOneOrFail(Product, order.product, {
        lockMode: LockMode.PESSIMISTIC_WRITE,
      });
      // An earlier attempt held that lock too, so by now it has committed or never will.
      const earlier = await em.findOne(Order, order.id);
      if (earlier?.product === order.product && earlier.quantity === order.quantity)
        return 'placed';
      if (earlier) throw new Error(`The id ${order.id} belongs to a different order`);
      if (product.stock < order.quantity) return 'sold out';

      product.stock -= order.quantity;
      em.create(Order, order);
      return 'placed';
    }),
  );
}
