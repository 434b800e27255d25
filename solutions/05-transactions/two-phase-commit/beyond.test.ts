// Beyond the kata's goals, the solution survives more redemptions of a card than a pool can hold.
import { expect } from 'vitest';
import { outcomeOf, requirePreparedTransactions, testWith } from '#fixtures';
import { cardEntities, shopEntities } from './entities.ts';
import { redeem } from './redeem.ts';

const test = testWith(
  { name: 'shop', entities: shopEntities },
  { name: 'cards', entities: cardEntities, options: { contextName: 'cards' } },
);

test('eleven redemptions of one card at once all succeed', async ({ shop, secondShop, wire }) => {
  await requirePreparedTransactions(shop);
  const ada = await shop.add('customer', { name: 'Ada' });
  const card = await secondShop.add('gift_card', { balance: 5000 });
  const dbs = { shop: shop.orm, cards: secondShop.orm };
  const claim = { cardId: card.id, customerId: ada.id, amount: 100 };
  const attempt = () => outcomeOf(redeem(dbs, claim).then(() => 'redeemed'));

  const all = Promise.all(Array.from({ length: 11 }, attempt));
  const outcomes = await wire.finished(all, 'The redemptions wait for each other’s connections');

  expect(outcomes, 'The card has enough for all').toEqual(Array(11).fill('redeemed'));
  expect((await secondShop.get('gift_card', card.id)).balance, 'The card paid 1100').toBe(3900);
  expect((await shop.get('customer', ada.id)).credit, 'Ada should have all of it').toBe(1100);
});
