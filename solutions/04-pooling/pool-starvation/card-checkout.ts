import { LockMode, MikroORM, type Options } from '@mikro-orm/postgresql';
import { AuditEntry, Order, Payment, Product } from '../../shop/entities.ts';

/**
 * Asks the payment provider to charge a card. It gives the payment's reference, or null if the card
 * is declined. If the provider cannot be reached, it throws an error whose `code` is `ECONNREFUSED`,
 * and nothing was charged. After any other error, such as a timeout, the card may have been.
 */
export type Charge = (customerId: number, amount: number) => Promise<string | null>;

export type Answer = 'paid' | 'declined' | 'sold-out';

const forUpdate = { lockMode: LockMode.PESSIMISTIC_WRITE } as const;

const isUnreachable = (error: unknown): boolean =>
  error instanceof Error && 'code' in error && error.code === 'ECONNREFUSED';

export class CardCheckout {
  /** The shop's other pages use this too. */
  readonly orm: MikroORM;
  readonly #charge: Charge;

  constructor(options: Options, charge: Charge) {
    this.orm = new MikroORM({ ...options, pool: { max: 2 } });
    this.#charge = charge;
  }

  /** Sells one item. */
  async buy(customerId: number, productId: number): Promise<Answer> {
    // A transaction holds a connection, so none may wait for the provider or for a second
    // connection. A committed order keeps the item meanwhile, in place of a lock.
    const order = await this.#reserve(customerId, productId);
    if (!order) return 'sold-out';

    const reference = await this.#charge(customerId, order.total).catch(async (error: unknown) => {
      // A timeout is not a refusal. The order keeps its item until someone has asked the provider.
      if (isUnreachable(error)) await this.#cancel(order.id, productId);
      else await this.#audit(customerId, `may have been charged for order ${order.id}`);
      throw error;
    });
    try {
      await this.#record(customerId, reference);
    } finally {
      if (reference) await this.#confirm(order.id, reference);
      else await this.#cancel(order.id, productId);
    }
    return reference ? 'paid' : 'declined';
  }

  #reserve(customerId: number, productId: number): Promise<Order | null> {
    return this.orm.em.fork().transactional(async (em) => {
      const product = await em.findOneOrFail(Product, productId, forUpdate);
      if (product.stock === 0) return null;
      product.stock -= 1;
      return em.create(Order, { customer: customerId, total: product.price });
    });
  }

  #confirm(orderId: number, reference: string): Promise<void> {
    return this.orm.em.fork().transactional(async (em) => {
      const order = await em.findOneOrFail(Order, orderId);
      order.status = 'paid';
      em.create(Payment, { order, amount: order.total, reference });
    });
  }

  #cancel(orderId: number, productId: number): Promise<void> {
    return this.orm.em.fork().transactional(async (em) => {
      const product = await em.findOneOrFail(Product, productId, forUpdate);
      product.stock += 1;
      await em.nativeUpdate(Order, orderId, { status: 'cancelled' });
    });
  }

  /** The provider's answer must stay on record, whatever becomes of the order. */
  async #record(customerId: number, reference: string | null): Promise<void> {
    await this.#audit(customerId, reference ? `was charged as ${reference}` : 'was declined');
  }

  async #audit(customerId: number, action: string): Promise<void> {
    await this.orm.em.fork().insert(AuditEntry, { actor: `customer ${customerId}`, action });
  }
}
