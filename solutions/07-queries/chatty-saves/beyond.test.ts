// Beyond the kata's goals, the solution survives a request that has used its context, and flushes.
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { AuditEntry, Product } from '../../shop/entities.ts';
import { importProducts } from './product-import.ts';

const rows = ['Vase', 'Bowl'].map((name) => ({ name, price: 500, stock: 1 }));

const upload = scenario(async ({ shop }) => {
  await shop.add('product', { tenant: 'pottery', name: 'Mug' });
  return {
    loads: ({ em }) => em.findAll(Product),
    changes: ({ em, name }) => em.create(AuditEntry, { actor: name, action: 'uploads a file' }),
    actors: { 'uploads two rows': ({ em }) => importProducts(em, 'pottery', rows) },
    async check({ calls: [{ hasFailed }], hasOwnWork }) {
      const names = (await shop.all('product')).map((it) => it.name);
      const due = hasFailed ? ['Mug'] : ['Mug', 'Vase', 'Bowl'];
      expect(names, 'A file should be on sale only if its import succeeded').toEqual(due);
      const entries = (await shop.all('audit_entry')).length;
      expect(entries, 'The request’s own entry should be saved either way').toBe(
        hasOwnWork ? 1 : 0,
      );
    },
  };
});

test('wherever an import fails, the request’s last flush saves just its own work', ({ sweep }) =>
  sweep.everyFault(upload, { faults: ['error'] }));
