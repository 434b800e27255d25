import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import * as firstCopy from './fill-order.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './fill-order.ts?again';

const items = {
  Mug: { productId: 1, price: 1000 },
  Teapot: { productId: 2, price: 300 },
  'Free teapot': { productId: 2, price: 0 },
  Spoon: { productId: 3, price: 20 },
  Jug: { productId: 4, price: 4 },
};
const products = ['Mug', 'Teapot', 'Spoon', 'Jug'];
const productOf = ({ productId }) => products[productId - 1];
const nameOf = ({ productId, price }) =>
  Object.keys(items).find((it) => items[it].productId === productId && items[it].price === price);
const totalOf = (basket) => basket.reduce((sum, name) => sum + items[name].price, 0);
const plenty = { Mug: 5, Teapot: 5, Spoon: 5, Jug: 5 };

/** Stocks the shop, and gives Ada two empty orders. */
async function openShop(shop, stock, credit = 5000) {
  await shop.add('customer', { name: 'Ada', credit });
  await shop.sql('insert into "order" (customer_id) values (1), (1)');
  for (const name of products) await shop.add('product', { name, stock: stock[name] });
}

/** Fills an order, and gives the names of what was added. */
async function fill({ em, id = 1 }, basket, takes, app = firstCopy) {
  async function askCarrier(productId) {
    if (!(await takes(productOf({ productId })))) throw new Error('The carrier refuses it.');
  }
  const listed = basket.map((name) => ({ ...items[name] }));
  return (await app.fillOrder(em, id, listed, askCarrier)).map(nameOf);
}

/** The stock that is left once these items are sold. */
function stockAfter(sold, stock) {
  const left = { ...stock };
  for (const name of sold) left[productOf(items[name])] -= 1;
  return left;
}

/** The items that can go, if the carrier refuses spoons. */
function sendable(basket, stock) {
  const isInStock = (name, at) =>
    stockAfter(basket.slice(0, at), stock)[productOf(items[name])] > 0;
  return basket.filter((name, at) => name !== 'Spoon' && isInStock(name, at));
}

/** Checks the books against the items that each order was said to get. */
async function expectSold(shop, orders, stock, credit = 5000) {
  const lines = await shop.all('order_line');
  for (const [at, added] of orders.entries()) {
    const own = lines.filter((it) => it.orderId === at + 1);
    const held = own.flatMap((it) => Array(it.quantity).fill(productOf(it))).toSorted();
    const claim = `Ada was sold ${added.join(', ') || 'nothing'}, and her order should hold just that`;
    expect(held, claim).toEqual(added.map((name) => productOf(items[name])).toSorted());
    expect((await shop.get('order', at + 1)).total, 'The total should match').toBe(totalOf(added));
  }
  const left = Object.fromEntries((await shop.all('product')).map((it) => [it.name, it.stock]));
  expect(left, 'Just what was sold should leave stock').toEqual(stockAfter(orders.flat(), stock));
  const paid = credit - (await shop.get('customer', 1)).credit;
  expect(paid, 'Ada should pay for just what was sold').toBe(totalOf(orders.flat()));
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
  const stock = { Mug: 2, Teapot: 9, Spoon: 9, Jug: 0 };
  const baskets = fc.array(fc.constantFrom(...Object.keys(items)), { maxLength: 7 });
  const untidy = ['Jug', 'Teapot', 'Spoon', 'Mug', 'Free teapot', 'Mug'];
  const examples = [[], ['Jug'], ['Mug', 'Jug'], ['Free teapot'], [...untidy, ...untidy]];

  await checkProperty(
    fc.property(baskets, fc.boolean(), async (basket, isShort) => {
      const due = sendable(basket, stock);
      const canPay = !isShort || totalOf(due) === 0;
      const credit = canPay ? totalOf(due) : totalOf(due) - 1;
      await openShop(shop, stock, credit);

      const takes = (name) => name !== 'Spoon';
      const added = await outcomeOf(fill({ em: shop.newContext() }, basket, takes));

      if (canPay) expect(added, 'All that can go should be added, in order').toEqual(due);
      else expect(String(added), 'Ada cannot pay').toMatch(/^failed/);
      await expectSold(shop, [canPay ? due : []], stock, credit);
    }),
    {
      runs: 18,
      examples: [false, true].flatMap((isShort) => examples.map((it) => [it, isShort])),
      tell: (basket, isShort) =>
        `Two mugs are left, jugs are sold out, and spoons are refused. Ada orders ` +
        `[${basket.join(', ')}], with ${isShort ? 'a cent too little' : 'just enough'} credit.`,
    },
  );
});

async function buysAtTill({ em }) {
  const sql = 'update product set stock = stock - 1 where name = ? and stock > 0 returning name';
  const buy = (name) => em.execute(sql, [name]).catch(() => []);
  return [...(await buy('Mug')), ...(await buy('Teapot'))].map((it) => it.name);
}

/** The carrier refuses spoons, and jugs are sold out. */
const filling = (basket, shortages) =>
  scenario(async ({ shop, oneOf, outside }) => {
    const { few, credit = 5000, app } = oneOf({ '': {}, ...shortages });
    const stock = { ...plenty, Jug: 0, ...few };
    await openShop(shop, stock, credit);
    const takes = (name) =>
      outside(`the carrier, on the ${name}`, { canFail: false }).then(() => name !== 'Spoon');
    return {
      actors: { [`orders ${basket.join(', ')}`]: (caller) => fill(caller, basket, takes) },
      others: few
        ? { 'buys a mug and a teapot at the till': buysAtTill }
        : { 'orders a mug on Ada’s account': (caller) => fill(caller, ['Mug'], () => true, app) },
      async check({ calls, isInDoubt }) {
        const orders = calls.map(({ outcome, hasFailed }) => (hasFailed ? [] : outcome));
        const forOrders = few ? stockAfter(orders.pop(), stock) : stock;
        for (const at of orders.keys()) {
          const { name, outcome, hasFailed, faults } = calls[at];
          if (hasFailed && faults.length > 0) continue;
          const due = sendable(at === 0 ? basket : ['Mug'], forOrders);
          const canPay = totalOf(due) + totalOf(orders[1 - at] ?? []) <= credit;
          if (canPay) expect(outcome, `${name} should get all that can go, in order`).toEqual(due);
          else expect(hasFailed, 'Ada cannot pay for both orders').toBe(true);
        }
        const isSaved = isInDoubt && (await shop.all('order_line')).length > 0;
        await expectSold(shop, isSaved ? [sendable(basket, stock)] : orders, forOrders, credit);
      },
    };
  });

test('an error fails the order, and is not taken for a refusal', ({ sweep }) =>
  sweep.everyFault(filling(['Mug', 'Jug', 'Spoon', 'Teapot']), {
    faults: ['error', 'deadlock', 'cut', 'lost-reply'],
  }));

test('an item is left off if it sells out at the last moment, and only then', ({ sweep }) =>
  sweep.everyOverlap(
    filling(['Teapot', 'Mug', 'Mug'], {
      'one teapot and two mugs are left': { few: { Teapot: 1, Mug: 2 } },
      'Ada can pay for only one order, and two instances run': { credit: 2500, app: secondCopy },
    }),
  ));
