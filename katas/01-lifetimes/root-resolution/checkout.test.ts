import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { openCheckout } from './checkout.ts';

const [ada, mug, plate, unknown] = [1, 1, 2, 99];
const stockFirst = ['inStock', 'canAfford'];
const creditFirst = ['canAfford', 'inStock'];
const reasonOf = { inStock: 'sold out', canAfford: 'too little credit' };

/** Adds a customer, and for her to buy, a mug at 1000 and a plate at 500. */
async function add(shop, name, { credit, stock }) {
  await shop.add('customer', { name, credit });
  await shop.add('product', { name: 'Mug', price: 1000, stock });
  await shop.add('product', { name: 'Plate', price: 500, stock });
}

/** Gives a function that checks out a basket, and answers "sold", a reason, or the error. */
function open(shop, rules = stockFirst) {
  const checkout = openCheckout(shop.orm, rules);
  return (customer, basket) => outcomeOf(checkout(customer, basket));
}

const creditOf = async (shop, id) => (await shop.get('customer', id)).credit;
const stocks = async (shop) => (await shop.all('product')).map(({ stock }) => stock);

test('a mug and a plate are sold', async ({ shop }) => {
  await add(shop, 'Ada', { credit: 5000, stock: 10 });

  expect(await open(shop)(ada, [mug, plate]), 'Both are in stock').toBe('sold');
});

test('a mug that is back in stock can be bought', async ({ shop, wire }) => {
  await add(shop, 'Ada', { credit: 5000, stock: 0 });
  const ben = await shop.add('customer', { name: 'Ben', credit: 5000 });
  const buy = open(shop);

  wire.note('Ada (customer 1) asks for a mug, and there are none');
  expect(await buy(ada, [mug]), 'There are no mugs').toBe('sold out');
  await shop.change('product', mug, { stock: 50 });
  wire.note('Ben (customer 2) asks for a mug');

  expect(await buy(ben.id, [mug]), 'Fifty mugs came in before Ben asked').toBe('sold');
});

test('a basket cannot take the last mug twice', async ({ shop }) => {
  await add(shop, 'Ada', { credit: 5000, stock: 1 });
  const buy = open(shop);

  expect(await buy(ada, [mug, mug]), 'Ada’s first mug was the last').toBe('sold out');
  expect(await buy(ada, [mug, unknown]), 'There is no such product').not.toBe('sold');
  expect(await stocks(shop), 'She was refused, so nothing should be taken').toEqual([1, 1]);
  await shop.change('product', mug, { price: 5000 });
  expect(await buy(ada, [mug]), 'The last mug is still there, at 5000').toBe('sold');
  expect(await creditOf(shop, ada), 'Ada paid the new price').toBe(0);
});

test('the settings decide which rules run', async ({ shop }) => {
  await add(shop, 'Ada', { credit: 500, stock: 1 });
  await shop.change('product', plate, { stock: 0 });
  const [onlyStock, onlyCredit] = [open(shop, ['inStock']), open(shop, ['canAfford'])];

  expect(await onlyStock(ada, [plate]), 'There are no plates').toBe('sold out');
  expect(await onlyCredit(ada, [mug]), 'A mug costs more than 500').toBe('too little credit');
  // With a rule switched off, a constraint in the database may fail the basket first.
  expect(await onlyStock(ada, [mug, plate]), 'No rule checks credit').toMatch(/^(sold out|fail)/);
  expect(await onlyCredit(ada, [plate, mug]), 'No rule checks stock').toMatch(/^(too little|fail)/);
});

/** Gives the answer that a basket is due, and the books as it should leave them. */
function judge(rules, [credit, mugs, plates, basket]) {
  const before = { credit, [mug]: mugs, [plate]: plates };
  const left = { ...before };
  for (const id of basket) {
    left[id] -= 1;
    left.credit -= id === mug ? 1000 : 500;
    const broken = rules.find((rule) => (rule === 'inStock' ? left[id] : left.credit) < 0);
    if (broken) return { answer: reasonOf[broken], due: before };
  }
  return { answer: 'sold', due: left };
}

test('in any basket, each item is judged by what is left', async ({ shop, checkProperty }) => {
  const baskets = fc.array(fc.constantFrom(mug, plate), { minLength: 1, maxLength: 4 });
  const visit = fc.tuple(fc.constantFrom(500, 1000, 1500, 5000), fc.nat(3), fc.nat(3), baskets);
  const say = ([credit, mugs, plates, ids]) =>
    `Ada has ${credit}, with ${mugs} mugs and ${plates} plates left, and wants products ${ids.join(', ')}.`;
  const tell = (rules, day) => `${rules[0]} runs first. ${day.map(say).join(' ')}`;
  const hardDay = [1000, 1500, 2000].map((credit) => [credit, 1, 1, [plate, mug, plate]]);
  for (const mugs of [2, 3]) hardDay.push([3000, mugs, 0, [mug, mug, mug]]);

  await checkProperty(
    fc.property(fc.constantFrom(stockFirst, creditFirst), fc.array(visit), async (rules, day) => {
      await add(shop, 'Ada', { credit: 0, stock: 0 });
      const buy = open(shop, rules);
      const orders = [];
      for (const [credit, mugs, plates, basket] of day) {
        await shop.change('customer', ada, { credit });
        await shop.change('product', mug, { stock: mugs });
        await shop.change('product', plate, { stock: plates });
        const { answer, due } = judge(rules, [credit, mugs, plates, basket]);
        if (answer === 'sold') orders.push({ status: 'paid', total: credit - due.credit });

        expect(await buy(ada, basket), 'The first broken rule speaks').toBe(answer);
        expect(await stocks(shop), 'Only a sale takes stock').toEqual([due[mug], due[plate]]);
        expect(await creditOf(shop, ada), 'Only a sale takes credit').toBe(due.credit);
      }
      expect(await shop.all('order'), 'Each sale has a paid order').toMatchObject(orders);
    }),
    { runs: 15, tell, examples: [stockFirst, creditFirst].map((rules) => [rules, hardDay]) },
  );
});

/** Each caller has 1500, and wants a mug and a plate that nobody else does. One of each is left. */
const shopping = scenario(async ({ shop, callers, oneOf }) => {
  const orders = { '': stockFirst, 'credit is checked first': creditFirst };
  const rules = callers.length > 2 ? stockFirst : oneOf(orders);
  for (const { name } of callers) await add(shop, name, { credit: 1500, stock: 1 });
  const buy = open(shop, rules);
  const booksOf = async ({ id }) => [await creditOf(shop, id), (await stocks(shop))[2 * id - 2]];
  const [refusal, untouched] = [reasonOf[rules[0]], [1500, 1]];

  return {
    actors: {
      'buys both': ({ id }) => buy(id, [2 * id - 1, 2 * id]),
      'wants a second mug too': ({ id }) => buy(id, [2 * id - 1, 2 * id, 2 * id - 1]),
    },
    async throughout({ calls: [first] }) {
      if (first.does === 'buys both') return;
      expect(await booksOf(first), 'A refusal never takes credit or mugs').toEqual(untouched);
    },
    async check({ calls, hasWaited }) {
      const sales = calls.filter(({ does }) => does === 'buys both');
      for (const it of calls) {
        const [answer, due] = sales.includes(it) ? ['sold', [0, 0]] : [refusal, untouched];
        expect(it.outcome, `${it.name} can have just one of each`).toBe(answer);
        expect(await booksOf(it), `${it.name}’s credit and mugs should add up`).toEqual(due);
      }
      const buyers = (await shop.all('order')).map((it) => it.customerId);
      expect(buyers, 'Only a sale has an order').members(sales.map((it) => it.id));
      expect(hasWaited, 'A slow checkout should hold up no other').toBe(false);
    },
  };
});

test('however two checkouts overlap, each basket is judged by itself', ({ sweep }) =>
  sweep.everyOverlap(shopping, { faults: [] }));

test('slow checkouts hold up no other, and all end', ({ sweep }) => sweep.crowd(shopping));
