import type { EntityManager, MikroORM } from '@mikro-orm/postgresql';
import { type Resolver, asClass, asFunction, asValue, createContainer } from 'awilix';
import { AuditEntry, Customer, Product } from '../../shop/entities.ts';

interface PriceList {
  priceOf(productId: number): Promise<number>;
}

/** Prices a product for a customer, and adds the quote to the request's unit of work. */
function customerPrices({ em, customerId }: { em: EntityManager; customerId: number }): PriceList {
  return {
    async priceOf(productId) {
      const customer = await em.findOneOrFail(Customer, customerId);
      const product = await em.findOneOrFail(Product, productId);
      const price = Math.round((product.price * (100 - customer.discountPercent)) / 100);
      em.create(AuditEntry, { actor: customer.name, action: `was quoted ${price}` });
      return price;
    },
  };
}

/** Counts quotes across all customers, for the "12 people asked about this" badge. */
class CountingPriceList implements PriceList {
  readonly counts: Map<number, number>;
  readonly #prices: PriceList;

  constructor({ prices, counts }: { prices: PriceList; counts: Map<number, number> }) {
    this.counts = counts;
    this.#prices = prices;
  }

  priceOf(productId: number): Promise<number> {
    this.counts.set(productId, (this.counts.get(productId) ?? 0) + 1);
    return this.#prices.priceOf(productId);
  }
}

export interface Storefront {
  quote(customerId: number, productId: number): Promise<{ price: number; timesAsked: number }>;
}

/** `plugins` are other teams' services, which may use `orm`, `em`, `customerId` and each other. */
export async function openStorefront(
  orm: MikroORM,
  plugins: Record<string, Resolver<unknown>> = {},
): Promise<Storefront> {
  const container = createContainer({ strict: true }).register({
    orm: asValue(orm),
    em: asFunction(() => orm.em.fork()).scoped(),
    prices: asFunction(customerPrices).scoped(),
    // Only the counts outlive a request. The decorator holds a scoped service, so it is scoped too.
    counts: asFunction(() => new Map<number, number>()).singleton(),
    priceList: asClass(CountingPriceList).scoped(),
    ...plugins,
  });
  // Strict mode would see nothing wrong with a plugin that replaces the context itself.
  if (container.registrations.em?.lifetime !== 'SCOPED') throw new Error('em must be scoped');
  // Strict mode objects only when a service is resolved, so build every singleton now.
  for (const [name, { lifetime }] of Object.entries(container.registrations)) {
    if (lifetime === 'SINGLETON') await container.resolve(name);
  }
  await orm.connect();

  return {
    async quote(customerId, productId) {
      const scope = container.createScope().register({ customerId: asValue(customerId) });
      try {
        const priceList = scope.resolve<CountingPriceList>('priceList');
        const price = await priceList.priceOf(productId);
        await scope.resolve<EntityManager>('em').flush();
        return { price, timesAsked: priceList.counts.get(productId) ?? 0 };
      } finally {
        await scope.dispose();
      }
    },
  };
}
