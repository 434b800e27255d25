import { randomUUID } from 'node:crypto';
import type { EntityManager } from '@mikro-orm/postgresql';
import { Order, OrderLine, Payment } from '../../shop/entities.ts';
import type { Stock } from './stock.ts';
import type { Wallet } from './wallet.ts';

export interface Basket {
  productId: number;
  quantity: number;
}

interface Needs {
  em: EntityManager;
  store: string;
  customerId: number;
  stock: Stock;
  wallet: Wallet;
}

export class Checkout {
  readonly #needs: Needs;

  constructor({ em, store, customerId, stock, wallet }: Needs) {
    this.#needs = { em, store, customerId, stock, wallet };
  }

  /** Sells a basket for store credit, and returns the order's id. */
  async buy(basket: Basket): Promise<number> {
    const { em } = this.#needs;
    // An attempt can commit and still fail, if the reply is lost. All attempts share one unique
    // reference, so only one can commit, and the payment shows whether one did.
    const reference = randomUUID();
    try {
      return await withRetry(() =>
        em.fork().transactional((tx) => this.#sell(tx, basket, reference)),
      );
    } catch (error) {
      const payment = await withRetry(() => this.#findPayment(reference));
      if (!payment) throw error;
      return payment.order.id;
    }
  }

  async #findPayment(reference: string): Promise<Payment | null> {
    const em = this.#needs.em.fork();
    // An attempt whose COMMIT is still on its way has the customer's row locked. Wait for it to end.
    await em.execute('select 1 from customer where id = ? for share', [this.#needs.customerId]);
    return em.findOne(Payment, { reference });
  }

  async #sell(em: EntityManager, basket: Basket, reference: string): Promise<number> {
    const { store, customerId, stock, wallet } = this.#needs;
    const product = await stock.take(em, store, basket.productId, basket.quantity);
    const total = product.price * basket.quantity;
    await wallet.charge(em, customerId, total);

    const order = em.create(Order, { customer: customerId, total, status: 'paid' });
    em.create(OrderLine, { order, product, quantity: basket.quantity });
    em.create(Payment, { order, amount: total, reference });
    await em.flush();
    return order.id;
  }
}

/** A serialization failure, a deadlock, and a lost connection. */
const transientCodes: unknown[] = ['40001', '40P01', '08P01', 'ECONNRESET', 'EPIPE'];

function isTransient(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  if ('code' in error && transientCodes.includes(error.code)) return true;
  return error.message.includes('Connection terminated');
}

async function withRetry<T>(work: () => Promise<T>, attemptsLeft = 5): Promise<T> {
  try {
    return await work();
  } catch (error) {
    if (!isTransient(error) || attemptsLeft === 1) throw error;
    return withRetry(work, attemptsLeft - 1);
  }
}
