import { inspect } from 'node:util';
import { expect } from 'vitest';
import { outcomeOf, poolOf, reads, scenario, test, unlessStarved, writes } from '#fixtures';
import * as firstCopy from './card-checkout.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './card-checkout.ts?again';

const mug = 1;
const prices = { Mug: 1000, Teapot: 2500, Vase: 9000 };
const unreachable = () =>
  Object.assign(new Error('the provider is down'), { code: 'ECONNREFUSED' });

/** Every customer has an older order, still unpaid, with a total of 1. */
async function openShop(shop, customers, stock, charge) {
  for (const name in prices) await shop.add('product', { name, price: prices[name], stock });
  for (const { name } of customers)
    await shop.add('order', { customerId: (await shop.add('customer', { name })).id, total: 1 });
  return new firstCopy.CardCheckout(shop.ormOptions, charge);
}

const customers = (length) => Array.from({ length }, (_, at) => ({ name: `Customer ${at + 1}` }));
const approve = async (id, amount) => `card-${id}-${amount}`;

test('a customer whose card is approved gets her mug', async ({ shop }) => {
  const checkout = await openShop(shop, customers(1), 3, approve);

  expect(await checkout.buy(1, mug), 'The card was approved').toBe('paid');

  expect((await shop.get('product', mug)).stock, 'One of three mugs was sold').toBe(2);
  expect(await shop.all('payment'), 'She paid its price').toMatchObject([{ amount: 1000 }]);
});

/** Up to ten customers buy each product at once. No card has enough on it for a vase. */
async function slowDay(shop, wire, count) {
  const [recovery, asked] = [Promise.withResolvers(), []];
  const checkout = await openShop(shop, customers(10), 10, async (id, amount) => {
    asked.push(id);
    wire.note(`the provider is asked to charge customer ${id}, and is slow`);
    await recovery.promise;
    return amount === prices.Vase ? null : approve(id, amount);
  });
  const checkouts = [];
  for (let at = 0; at < count; at++) {
    checkouts.push(outcomeOf(checkout.buy((at % 10) + 1, (at % 3) + 1)));
    await wire.finishedOrBlocked(checkouts.at(-1));
  }
  const recover = () => {
    wire.note('the provider recovers, and answers them all');
    recovery.resolve();
    return unlessStarved(wire, checkout.orm, Promise.all(checkouts));
  };
  return { pool: await poolOf(checkout.orm), asked, recover };
}

test('two checkouts finish when a slow provider answers', async ({ shop, wire }) => {
  const { recover } = await slowDay(shop, wire, 2);

  expect(await recover(), 'Both cards were approved').toEqual(['paid', 'paid']);
});

test('checkouts that wait for the provider hold no connection', async ({ shop, wire }) => {
  const { pool, asked, recover } = await slowDay(shop, wire, 30);

  expect(pool.held, 'A slow provider should leave the pool to other pages').toBe(0);
  expect(wire.openTransactions, 'No transaction should wait for the provider').toBe(0);
  expect(asked.length, 'No checkout should wait for another’s card').toBe(30);
  await shop.sql('update product set price = price + 50');
  const answers = Array(10).fill(['paid', 'paid', 'declined']).flat();
  expect(await recover(), 'Only the vases were declined').toEqual(answers);
  const sold = await shop.sql(`select from payment join "order" on order_id = "order".id
    where status = 'paid' and amount = total and reference = concat('card-', customer_id, '-', total)`);
  expect(sold.length, 'Each charge should pay for its own order, at its price').toBe(20);
  const stock = (await shop.all('product')).map((it) => it.stock);
  expect(stock, 'Only the vases should be on sale again').toEqual([0, 0, 10]);
});

const approved = { does: 'pays with a good card', answer: 'paid', entry: 'was charged as card' };
const declined = { does: 'pays with a bad card', answer: 'declined', entry: 'was declined' };
const down = { does: 'finds the provider down', answer: 'failed: the provider is down' };
const isOfSale = ({ step: { statement } }) =>
  ['product', 'order', 'payment'].some((it) => writes(it)(statement) || reads(it)(statement));

async function expectBalance(shop, stock) {
  const [{ mugs, unpaid }] = await shop.sql(`select
    (select stock from product where id = ${mug}) + count(*)::int as mugs,
    count(*) filter (where status = 'paid' and id not in (select order_id from payment))::int unpaid
    from "order" where total <> 1 and status <> 'cancelled'`);
  expect(mugs, 'Each mug should be in stock or in an order that stands').toBe(stock);
  expect(unpaid, 'No order should be paid without a payment').toBe(0);
}

/** `charges` is how often the provider was asked about this caller's card. */
async function expectTrueEnding(shop, { name, id, outcome, error, faults }, card, charges) {
  const isBroken = error !== undefined && faults.length > 0;
  const isGone = charges === 0 && (await shop.get('product', mug)).stock === 0;
  if (!isBroken) expect(outcome, `${name} was misled`).toBe(isGone ? 'sold-out' : card.answer);
  else if (card !== down && faults[0].kind === 'error')
    expect(inspect(error), `${name} should get the error`).toMatch(/disk full/);

  const isCharged = card === approved && charges > 0;
  const [older, ...own] = (await shop.all('order')).filter((it) => it.customerId === id);
  const standing = own.map((it) => it.status).filter((it) => it !== 'cancelled');
  const due = isCharged ? ['paid'] : [];
  const endings = isBroken ? [due, ['placed']] : [due];
  if (faults[0]?.isInDoubt) endings.push(['placed', ...due]);
  expect(older?.status, `${name}’s older order should be left alone`).toBe('placed');
  expect(standing, `${name} should have an order if charged, and only then`).deep.oneOf(endings);
  if (isCharged) expect(charges, `${name} should be charged once`).toBe(1);

  if (charges === 0 || card === down || (isBroken && !faults.every(isOfSale))) return;
  const trail = (await shop.all('audit_entry')).map((it) => `${it.actor} ${it.action}`).join();
  expect(trail, 'The provider’s answer should be on record').toContain(`${id} ${card.entry}`);
}

const paying = (stock, cards) =>
  scenario(async ({ shop, callers, outside }) => {
    const [cardOf, charges] = [{}, {}];
    const charge = async (id, amount) => {
      charges[id]++;
      await outside('the provider', { canFail: false });
      if (cardOf[id] === down) throw unreachable();
      return cardOf[id] === approved ? approve(id, amount) : null;
    };
    // Two callers have an instance of the shop each. A crowd shares one.
    const shops = [await openShop(shop, callers, stock, charge)];
    if (callers.length === 2) shops.push(new secondCopy.CardCheckout(shop.ormOptions, charge));
    const buying =
      (card) =>
      ({ id }) => {
        [cardOf[id], charges[id]] = [card, 0];
        return shops[id % shops.length].buy(id, mug);
      };

    return {
      actors: Object.fromEntries(cards.map((card) => [card.does, buying(card)])),
      others: { [approved.does]: buying(approved) },
      throughout: () => callers.length === 1 && expectBalance(shop, stock),
      async check({ calls, held, hasWaited }) {
        await expectBalance(shop, stock);
        for (const it of calls) await expectTrueEnding(shop, it, cardOf[it.id], charges[it.id]);
        if (held[0]?.isOutside) expect(hasWaited, 'A slow card should stop nobody').toBe(false);
      },
    };
  });

test('only one customer is charged for the last mug', ({ sweep }) =>
  sweep.everyOverlap(paying(1, [approved]), { faults: [] }));

test('whichever statement fails, the books balance', ({ sweep }) =>
  sweep.everyFault(paying(3, [approved, declined, down]), { faults: ['error'] }));

test('a step that is tried again is not done twice', ({ sweep }) =>
  sweep.everyFault(paying(3, [approved, declined]), { faults: ['deadlock', 'lost-reply'] }));

test('a mug that is not paid for goes back, whoever buys meanwhile', ({ sweep }) =>
  sweep.everyOverlap(paying(3, [declined, down]), { faults: [] }));

test('wherever checkouts fill the pool, they all finish', ({ sweep }) =>
  sweep.crowd(paying(9, [approved, declined, down]), { size: 2 }));

test('a charged mug stays in its order when Postgres cannot be reached', async ({ shop, wire }) => {
  await openShop(shop, customers(2), 2, approve);
  // Every loan opens a connection. After customer n is charged, the nth of them is refused.
  const options = { ...shop.ormOptions, driverOptions: { maxUses: 1 } };
  const checkout = new firstCopy.CardCheckout(options, (id, amount) => {
    wire.refuseConnection(id);
    return approve(id, amount);
  });

  for (const id of [1, 2]) await outcomeOf(checkout.buy(id, mug));

  expect((await shop.get('product', mug)).stock, 'Both mugs were charged for').toBe(0);
  await expectBalance(shop, 2);
});
