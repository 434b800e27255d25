import type { EntityManager } from '@mikro-orm/postgresql';
import { Product } from '../../shop/entities.ts';

/** The fields that the merchant changed on the form. The others are absent. */
export type Edit = Partial<Pick<Product, 'name' | 'price'>>;

/** Every read goes through here, so that none can forget the merchant. */
function productsOf(
  em: EntityManager,
  tenant: string,
  where: { id?: number },
  { tracked }: { tracked: boolean },
): Promise<Product[]> {
  return em.find(
    Product,
    { ...where, tenant },
    { orderBy: { id: 'asc' }, disableIdentityMap: !tracked },
  );
}

/** Lists a merchant's products, for display. `em` is the request's context. */
export function listProducts(em: EntityManager, tenant: string): Promise<Product[]> {
  return productsOf(em, tenant, {}, { tracked: false });
}

/** Saves a merchant's edit, and returns the product for the form to show. */
export async function editProduct(
  em: EntityManager,
  tenant: string,
  id: number,
  edit: Edit,
): Promise<Product> {
  // If the edit fails, it goes with the fork, and the request's last flush cannot save it.
  const work = em.fork();
  // flush() saves only the entities that its context tracks.
  const [product] = await productsOf(work, tenant, { id }, { tracked: true });
  if (!product) throw new Error(`${tenant} has no product ${id}`);

  Object.assign(product, edit);
  await work.flush();
  return product;
}
