import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';
import { Product } from '../../shop/entities.ts';

/** A page view. `merchant` is set on a merchant's subdomain, and absent on the shop's own. */
export interface Visit {
  merchant?: string;
}

/** Gives each request a new context. */
export class ContextPool {
  readonly #orm: MikroORM;

  constructor(orm: MikroORM) {
    this.#orm = orm;
  }

  /** Runs a request on a context that sees only one seller's products, and saves its changes. */
  async serve<T>(visit: Visit, handler: (em: EntityManager) => Promise<T>): Promise<T> {
    // clear() keeps filters, their parameters and any open transaction. A new context has no past.
    const em = this.#create();
    if (visit.merchant) em.setFilterParams('seller', { tenant: visit.merchant });
    const response = await handler(em);
    await em.flush();
    return response;
  }

  #create(): EntityManager {
    const em = this.#orm.em.fork();
    em.addFilter({ name: 'seller', entity: Product, cond: ({ tenant }) => ({ tenant }) });
    em.setFilterParams('seller', { tenant: 'house' });
    return em;
  }
}
