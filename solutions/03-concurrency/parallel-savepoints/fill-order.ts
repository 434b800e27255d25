import { CheckConstraintViolationException, type EntityManager, raw } from '@mikro-orm/postgresql';
import { Customer, Order, OrderLine, Product } from '../../shop/entities.ts';

/** One of a product, at the price that the customer was shown. */
export interface Item {
  productId: number;
  price: number;
}

/** Asks whether the carrier will take a product to this customer. It throws to refuse. */
export type AskCarrier = (productId: number) => Promise<void>;

class Refusal extends Error {}

/** Whether an error means that the item is refused or sold out. Any other fails the order. */
function leavesItemOff(error: unknown): boolean {
  return error instanceof Refusal || error instanceof CheckConstraintViolationException;
}

/**
 * Fills an empty order, charges the customer's credit, and returns the items that were added.
 * An item that is sold out, or that the carrier refuses, is left off.
 */
export function fillOrder(
  em: EntityManager,
  orderId: number,
  items: Item[],
  askCarrier: AskCarrier,
): Promise<Item[]> {
  // A rollback does not undo changes to entities, so the fork keeps them from the request's flush.
  return em.fork().transactional(async (tx) => {
    const order = await tx.findOneOrFail(Order, orderId);

    // A rollback undoes everything since its savepoint, so each must end before the next begins.
    const added: Item[] = [];
    for (const item of items) {
      try {
        await tx.transactional((nested) => addLine(nested, orderId, item, askCarrier));
        added.push(item);
      } catch (error) {
        if (!leavesItemOff(error)) throw error;
      }
    }

    order.total = added.reduce((sum, item) => sum + item.price, 0);
    await tx.nativeUpdate(Customer, order.customer.id, {
      credit: raw('credit - ?', [order.total]),
    });
    return added;
  });
}

async function addLine(
  em: EntityManager,
  orderId: number,
  { productId }: Item,
  askCarrier: AskCarrier,
): Promise<void> {
  // Postgres rejects this if the product is sold out.
  await em.nativeUpdate(Product, productId, { stock: raw('stock - 1') });
  await em.insert(OrderLine, { order: orderId, product: productId, quantity: 1 });
  await askCarrier(productId).catch((cause: unknown) => {
    throw new Refusal(`The carrier refuses product ${productId}.`, { cause });
  });
}
