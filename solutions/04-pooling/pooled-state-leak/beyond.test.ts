// Beyond the kata's goals, the solution survives a handler that leaves more than entities behind.
import { expect } from 'vitest';
import { test } from '#fixtures';
import { AuditEntry, Product } from '../../shop/entities.ts';
import { ContextPool } from './context-pool.ts';

test('a transaction that one request leaves open does not swallow the next', async ({ shop }) => {
  const pool = new ContextPool(shop.orm);
  const forgetful = await pool.serve({}, (em) => em.begin().then(() => em));

  await pool.serve({}, async (em) => em.create(AuditEntry, { actor: 'Ben', action: 'visited' }));
  await forgetful.rollback();

  expect(await shop.all('audit_entry'), 'Ben’s request should have been saved').toHaveLength(1);
});

test('a filter that one request adds hides nothing from the next', async ({ shop }) => {
  await shop.add('product', { name: 'Mug', stock: 0 });
  const pool = new ContextPool(shop.orm);
  const inStock = await pool.serve({}, (em) => {
    em.addFilter({ name: 'inStock', entity: Product, cond: { stock: { $gt: 0 } } });
    return em.count(Product);
  });

  const listed = await pool.serve({}, (em) => em.count(Product));

  expect(inStock, 'The first page hides what is sold out').toBe(0);
  expect(listed, 'The next page should list the mug, although it is sold out').toBe(1);
});
