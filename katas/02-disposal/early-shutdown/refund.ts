import type { EntityManager } from '@mikro-orm/postgresql';
import { Order, Payment } from '../../shop/entities.ts';

export interface Bank {
  /** Pays an amount back, and gives the bank's reference for it. */
  payBack(orderId: number, amount: number): Promise<string>;
}

/** Cancels an order, pays it back, and returns the bank's reference. */
export async function refund(em: EntityManager, bank: Bank, orderId: number): Promise<string> {
  const order = await em.findOneOrFail(Order, orderId);
  // This is saved first, so that the warehouse does not ship an order that is being paid back.
  order.status = 'cancelled';
  await em.flush();

  const total: number = order.total;
  const reference = await bank.payBack(order.id, total);
  em.create(Payment, { order, amount: -total, reference });
  await em.flush();
  return reference;
}
