// Beyond the kata's goals, the solution says why Postgres ended its session.
import { expect } from 'vitest';
import { outcomeOf, test } from '#fixtures';
import { Warehouse } from './warehouse.ts';

test('a rollback that fails does not hide the first error', async ({ shop }) => {
  const mug = await shop.add('product', { name: 'Mug', stock: 5 });
  await shop.sql(`create function shut_down() returns trigger language plpgsql
    as 'begin perform pg_terminate_backend(pg_backend_pid()); return new; end';
    create trigger shut_down before update on product for each row execute function shut_down()`);
  const warehouse = new Warehouse(shop.ormOptions);

  const answer = await outcomeOf(warehouse.reserve([{ productId: mug.id, quantity: 1 }]));

  expect(answer, 'The caller should learn why').toMatch(/^failed: .*administrator command/s);
});
