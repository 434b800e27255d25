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
    return this.orm.em.fork().transactional(async (em) => {
      const product = await em.findOneOrFail(Product, productId, forUpdate);
      if (product.stock === 0) return 'sold-out';

      const reference = await this.#charge(customerId, product.price);
      await this.#record(customerId, reference);
      if (!reference) return 'declined';

      product.stock -= 1;
      const order = em.create(Order, {
        customer: customerId,
        total: product.price,
        status: 'paid',
      });
      em.create(Payment, { order, amount: order.total, reference });
      return 'paid';
    });
  }

  /** The provider's answer must stay on record, whatever becomes of the order. */
  async #record(customerId: number, reference: string | null): Promise<void> {
    const action = reference ? `was charged as ${reference}` : 'was declined';
    await this.orm.em.fork().insert(AuditEntry, { actor: `customer ${customerId}`, action });
  }
}
