import { type EntityManager, FlushMode } from '@mikro-orm/postgresql';
import { Order, OrderLine, Product } from '../../shop/entities.ts';

export interface Addition {
  orderId: number;
  productId: number;
  quantity: number;
}

export interface Preview {
  total: number;
  /** Whether the product is on an order that has been shipped to this customer. */
  hasBoughtBefore: boolean;
}

/** Shows what an order would come to with one more line. `em` is the request's context. */
export async function previewAddition(em: EntityManager, addition: Addition): Promise<Preview> {
  // The fork keeps the draft from the request's flush. The mode keeps its queries from flushing.
  const scratch = em.fork({ flushMode: FlushMode.COMMIT });
  const order = await scratch.findOneOrFail(Order, addition.orderId, {
    populate: ['lines.product'],
  });
  const product = await scratch.findOneOrFail(Product, addition.productId);
  order.lines.add(scratch.create(OrderLine, { order, product, quantity: addition.quantity }));

  const purchases = await scratch.count(OrderLine, {
    product,
    order: { customer: order.customer, status: 'shipped' },
  });
  return { total: totalOf(order.lines.getItems()), hasBoughtBefore: purchases > 0 };
}

function totalOf(lines: Pick<OrderLine, 'product' | 'quantity'>[]): number {
  return lines.reduce((sum, { product, quantity }) => sum + product.price * quantity, 0);
}
