import type { MikroORM } from '@mikro-orm/postgresql';
import { Product } from '../../shop/entities.ts';

export interface Offer {
  name: string;
  price: number;
}

const oneHour = 60 * 60 * 1000;

/** The products on each merchant's front page. One instance serves all requests. */
export class ShopWindows {
  readonly #orm: MikroORM;
  readonly #versions = new Map<string, number>();

  constructor(orm: MikroORM) {
    this.#orm = orm;
  }

  async show(tenant: string): Promise<Offer[]> {
    const products = await this.#orm.em.fork().findAll(Product, {
      where: { tenant },
      orderBy: { id: 'asc' },
      limit: 12,
      cache: [this.#key(tenant), oneHour],
    });
    return products.map(({ name, price }) => ({ name, price }));
  }

  async add(tenant: string, offer: Offer): Promise<void> {
    const em = this.#orm.em.fork();
    em.create(Product, { ...offer, tenant });
    await em.flush().finally(() => this.#changed(tenant));
  }

  async setPrice(tenant: string, productId: number, price: number): Promise<void> {
    const em = this.#orm.em.fork();
    const product = await em.findOneOrFail(Product, { id: productId, tenant });
    product.price = price;
    await em.flush().finally(() => this.#changed(tenant));
  }

  /** The cache goes by the key alone, so the key must hold all that the result depends on. */
  #key(tenant: string): string {
    return `shop-window:${this.#versions.get(tenant) ?? 0}:${tenant}`;
  }

  /**
   * Call it after the commit. A visit that read the old rows can then only fill the old key.
   * Call it after an error too, since a commit whose reply was lost has still happened.
   */
  async #changed(tenant: string): Promise<void> {
    const oldKey = this.#key(tenant);
    this.#versions.set(tenant, (this.#versions.get(tenant) ?? 0) + 1);
    await this.#orm.em.fork().clearCache(oldKey);
  }
}
