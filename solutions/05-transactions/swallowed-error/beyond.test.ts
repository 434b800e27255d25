// Beyond the kata's goals, the solution survives a caller whose context has changes pending.
import { expect } from 'vitest';
import { testWith } from '#fixtures';
import { Customer } from '../../shop/entities.ts';
import { importStatement } from './bank-import.ts';
import { entities } from './entities.ts';

const test = testWith({ entities });
const transfer = (reference) => ({ reference, customerId: 1, amount: 100 });

test('a skipped repeat does not take the request’s own changes with it', async ({ shop }) => {
  await shop.add('customer', { name: 'Yan', credit: 100 });
  await shop.add('top_up', transfer('OLD'));
  const em = shop.newContext();
  (await em.findOneOrFail(Customer, 1)).discountPercent = 10;
  em.create(Customer, { name: 'Zoe' });

  const report = await importStatement(em, ['OLD', 'A', 'A'].map(transfer));
  await em.flush();

  expect(report, 'Only A is new').toEqual({ credited: ['A'], skipped: ['OLD', 'A'] });
  expect(await shop.all('customer'), 'Yan’s discount and Zoe should be saved too').toMatchObject([
    { name: 'Yan', credit: 200, discountPercent: 10 },
    { name: 'Zoe' },
  ]);
});
