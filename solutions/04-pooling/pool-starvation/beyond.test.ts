// Beyond the kata's goals, the solution survives a provider that times out, and may have charged.
import { expect } from 'vitest';
import { outcomeOf, test } from '#fixtures';
import { CardCheckout } from './card-checkout.ts';

test('a provider’s timeout does not cancel the order, and is on record', async ({ shop }) => {
  const ada = await shop.add('customer', { name: 'Ada' });
  const mug = await shop.add('product', { name: 'Mug', stock: 3 });
  const timeout = Object.assign(new Error('the provider timed out'), { code: 'ETIMEDOUT' });
  const checkout = new CardCheckout(shop.ormOptions, () => Promise.reject(timeout));

  const outcome = await outcomeOf(checkout.buy(ada.id, mug.id));

  expect(outcome, 'Ada should get the error').toBe('failed: the provider timed out');
  const statuses = (await shop.all('order')).map((it) => it.status);
  expect(statuses, 'Ada may have paid, so her order should stand').toEqual(['placed']);
  expect((await shop.get('product', mug.id)).stock, 'Her mug should be kept for her').toBe(2);
  expect(await shop.all('audit_entry'), 'The doubt should be on record').toMatchObject([
    { actor: 'customer 1', action: 'may have been charged for order 1' },
  ]);
});
