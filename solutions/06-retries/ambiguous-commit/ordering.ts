import { randomUUID } from 'node:crypto';
import { type EntityManager, LockMode } from '@mikro-orm/postgresql';
import { DatabaseError } from 'pg';
import { Customer, Order, OrderLine, Payment, Product } from '../../shop/entities.ts';
import { isConnectionLost } from './connection.ts';

export interface Basket {
  customerId: number;
  productId: number;
  quantity: number;
}

/** A serialization failure and a deadlock: Postgres's ways of saying "try again". */
const transientCodes: unknown[] = ['40001', '40P01'];

async function withRetry<T>(work: () => Promise<T>, attemptsLeft = 3): Promise<T> {
  try {
    return await work();
  } catch (error) {
    const isTransient =
      error instanceof Error && 'code' in error && transientCodes.includes(error.code);
    if (!(isTransient || isConnectionLost(error)) || attemptsLeft === 1) throw error;
    return withRetry(work, attemptsLeft - 1);
  }
}

/** Sells a basket for store credit, and returns the order's id. `em` is the request's context. */
export async function placeOrder(em: EntityManager, basket: Basket): Promise<number> {
  // A lost connection may hide a commit. One reference for all attempts lets a retry find out.
  const reference = randomUUID();
  let isInDoubt = false;
  try {
    return await withRetry(async () => {
      let isCommitting = false;
      try {
        return await em.fork().transactional(async (tx) => {
          const orderId = await sell(tx, basket, reference);
          isCommitting = true;
          return orderId;
        });
      } catch (error) {
        // Only Postgres's own refusal shows that a COMMIT failed. A client's timeout does not.
        const isRefusal = error instanceof DatabaseError && !isConnectionLost(error);
        isInDoubt ||= isCommitting && !isRefusal;
        throw error;
      }
    });
  } catch (error) {
    if (!isInDoubt) throw error;
    throw new Error(`Checkout ${reference}: outcome unknown`, { cause: error });
  }
}

async function sell(em: EntityManager, basket: Basket, reference: string): Promise<number> {
  const locked = { lockMode: LockMode.PESSIMISTIC_WRITE } as const;
  const customer = await em.findOneOrFail(Customer, basket.customerId, locked);
  // An earlier attempt holds that lock until it ends, so by now it has committed or never will.
  const earlier = await em.findOne(Payment, { reference });
  if (earlier) return earlier.order.id;

  const product = await em.findOneOrFail(Product, basket.productId, locked);
  if (product.stock < basket.quantity) throw new Error(`${product.name} is sold out`);

  const total = product.price * basket.quantity;
  product.stock -= basket.quantity;
  customer.credit -= total;
  const order = em.create(Order, { customer, total, status: 'paid' });
  em.create(OrderLine, { order, product, quantity: basket.quantity });
  em.create(Payment, { order, amount: total, reference });
  await em.flush();
  return order.id;
}
