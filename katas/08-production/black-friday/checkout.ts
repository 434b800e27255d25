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
    return withRetry(() => em.fork().transactional((tx) => this.#sell(tx, basket)));
  }

  async #sell(em: EntityManager, basket: Basket): Promise<number> {
    const { store, customerId, stock, wallet } = this.#needs;
    const product = await stock.take(em, store, basket.productId, basket.quantity);
    const total = product.price * basket.quantity;
    await wallet.charge(em, customerId, total);

    const order = em.create(Order, { customer: customerId, total, status: 'paid' });
    em.create(OrderLine, { order, product, quantity: basket.quantity });
    em.create(Payment, { order, amount: total, reference: randomUUID() });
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
