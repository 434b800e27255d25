import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import * as firstCopy from './fill-order.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './fill-order.ts?again';

const prices = { Mug: 1000, Teapot: 300, Spoon: 20, Jug: 4 };
const names = Object.keys(prices);
const nameOf = ({ productId }) => names[productId - 1];
const totalOf = (basket) => basket.reduce((sum, name) => sum + prices[name], 0);
const plenty = { Mug: 5, Teapot: 5, Spoon: 5, Jug: 5 };

/** Stocks the shop, and gives Ada two empty orders. */
async function openShop(shop, stock, credit = 5000) {
  await shop.add('customer', { name: 'Ada', credit });
  await shop.sql('insert into "order" (customer_id) values (1), (1)');
  for (const name of names) await shop.add('product', { name, stock: stock[name] });
}

/** Fills an order, and gives the names of what was added. */
async function fill({ em, id = 1 }, basket, takes) {
  const items = basket.map((name) => ({ productId: names.indexOf(name) + 1, price: prices[name] }));
  const added = await [firstCopy, secondCopy][id - 1].fillOrder(
    em,
    id,
    items,
    async (productId) => {
      if (!(await takes(nameOf({ productId })))) throw new Error('The carrier refuses it.');
    },
  );
  return added.map(nameOf);
}

/** Checks the books against the items that each order was said to get. */
async function expectSold(shop, orders, stock, credit = 5000) {
  const sold = orders.flat();
  const lines = await shop.all('order_line');
  for (const [at, added] of orders.entries()) {
    const own = lines.filter((it) => it.orderId === at + 1);
    const held = own.flatMap((it) => Array(it.quantity).fill(nameOf(it))).toSorted();
    const claim = `Ada was sold ${added.join(', ') || 'nothing'}, and her order should hold just that`;
    expect(held, claim).toEqual(added.toSorted());
    expect((await shop.get('order', at + 1)).total, 'The total should match').toBe(totalOf(added));
  }
  const left = (await shop.all('product')).map((it) => it.stock);
  const expected = names.map((name) => stock[name] - sold.filter((it) => it === name).length);
  expect(left, 'Just what was sold should come out of stock').toEqual(expected);
  const paid = credit - (await shop.get('customer', 1)).credit;
  expect(paid, 'Ada should pay for just what was sold').toBe(totalOf(sold));
}

test('items that can be sent are added and charged for', async ({ shop }) => {
  await openShop(shop, plenty);

  const added = await outcomeOf(fill({ em: shop.newContext() }, ['Mug', 'Teapot'], () => true));

  expect(added, 'Both items can be sent').toEqual(['Mug', 'Teapot']);
  await expectSold(shop, [added], plenty);
});

test('a refused item does not take another with it', async ({ shop, wire }) => {
  await openShop(shop, plenty);
  const answers = { Teapot: Promise.withResolvers(), Mug: Promise.withResolvers() };

  const takes = (name) => answers[name].promise;
  const filling = outcomeOf(fill({ em: shop.newContext() }, ['Mug', 'Teapot'], takes));
  for (const [name, { resolve }] of Object.entries(answers)) {
    await wire.finishedOrBlocked(filling);
    wire.note(`the carrier ${name === 'Teapot' ? 'takes' : 'refuses'} the ${name}`);
    resolve(name === 'Teapot');
  }

  expect(await wire.finished(filling), 'The carrier took only the teapot').toEqual(['Teapot']);
  await expectSold(shop, [['Teapot']], plenty);
});

test('whatever the basket, just what can go is sold', async ({ shop, checkProperty }) => {
  const stock = { Mug: 1, Teapot: 9, Spoon: 9, Jug: 0 };
  const baskets = fc.array(fc.constantFrom(...names), { maxLength: 7 });
  const untidy = [
    'Jug',
    'Teapot',
    'Spoon',
    'Mug',
    'Mug',
    'Spoon',
    'Teapot',
    'Jug',
    'Mug',
    'Teapot',
  ];
  const examples = [[], ['Jug'], ['Mug', 'Jug'], ['Mug', 'Mug', 'Teapot'], untidy];

  await checkProperty(
    fc.property(baskets, fc.boolean(), async (basket, isShort) => {
      const canGo = (it, at) => it === 'Teapot' || (it === 'Mug' && basket.indexOf(it) === at);
      const due = totalOf(basket.filter(canGo));
      const credit = isShort ? Math.max(0, due - 1) : due;
      await openShop(shop, stock, credit);

      const takes = (name) => name !== 'Spoon';
      const added = await outcomeOf(fill({ em: shop.newContext() }, basket, takes));

      if (credit < due) expect(String(added), 'Ada cannot pay').toMatch(/^failed/);
      else expect(added, 'All that can go should be added, in order').toEqual(basket.filter(canGo));
      await expectSold(shop, [credit < due ? [] : added], stock, credit);
    }),
    {
      runs: 18,
      examples: [false, true].flatMap((isShort) => examples.map((it) => [it, isShort])),
      tell: (basket, isShort) =>
        `One mug is left, jugs are sold out, and spoons are refused. Ada orders ` +
        `[${basket.join(', ')}], with ${isShort ? 'a cent too little' : 'just enough'} credit.`,
    },
  );
});

async function buysAtTill({ em }) {
  const sql = 'update product set stock = stock - 1 where id = 1 and stock > 0 returning name';
  return (await em.execute(sql)).map((it) => it.name);
}

/** The carrier refuses spoons, and jugs are sold out. */
const filling = (basket, shortages) =>
  scenario(async ({ shop, oneOf, outside }) => {
    const { mugs = 5, credit = 5000 } = oneOf({ '': {}, ...shortages });
    const stock = { ...plenty, Jug: 0, Mug: mugs };
    const isLast = mugs === 1;
    await openShop(shop, stock, credit);
    const takes = (name) =>
      outside(`the carrier, on the ${name}`, { canFail: false }).then(() => name !== 'Spoon');
    return {
      actors: { [`orders ${basket.join(', ')}`]: (caller) => fill(caller, basket, takes) },
      others: isLast
        ? { 'buys a mug at the till': buysAtTill }
        : { 'orders a mug on Ada’s account': (caller) => fill(caller, ['Mug'], () => true) },
      async check({ calls, isInDoubt }) {
        const orders = calls.map(({ outcome, hasFailed }) => (hasFailed ? [] : outcome));
        for (const [at, { name, outcome, hasFailed, faults }] of calls.entries()) {
          if (hasFailed && faults.length > 0) continue;
          const isGone = isLast && orders[1 - at].includes('Mug');
          const due = [...(isGone ? [] : ['Mug']), ...(at === 0 ? ['Teapot'] : [])];
          const canPay = totalOf([...due, ...(orders[1 - at] ?? [])]) <= credit;
          if (!canPay) expect(hasFailed, 'Ada cannot pay for both orders').toBe(true);
          else
            expect(outcome, `${name} should get all that is in stock and not refused`).toEqual(due);
        }
        if (isLast) stock.Mug -= orders.pop().length;
        const isSaved = isInDoubt && (await shop.all('order_line')).length > 0;
        await expectSold(shop, isSaved ? [['Mug', 'Teapot']] : orders, stock, credit);
      },
    };
  });

test('an error fails the order, and is not taken for a refusal', ({ sweep }) =>
  sweep.everyFault(filling(['Mug', 'Jug', 'Spoon', 'Teapot']), {
    faults: ['error', 'deadlock', 'cut', 'lost-reply'],
  }));

test('an item is left off if it sells out at the last moment, and only then', ({ sweep }) =>
  sweep.everyOverlap(
    filling(['Mug', 'Spoon', 'Teapot'], {
      'one mug is left': { mugs: 1 },
      'Ada can pay for only one order': { credit: 1500 },
    }),
  ));
