import { expect } from 'vitest';
import { outcomeOf, race, reads, scenario, test } from '#fixtures';
import { Customer } from '../../shop/entities.ts';
import { buildApp } from './credit-app.ts';

const [ebook, film, unknown] = [1, 2, 99];

/** Starts the app, with an e-book on sale at 1000, and a film at 9000. */
async function open(shop, wire) {
  await shop.add('product', { name: 'E-book', price: 1000 });
  await shop.add('product', { name: 'Film', price: 9000 });
  const { app, orm } = await buildApp(shop.ormOptions);
  await app.ready();
  async function ask(method, url, field) {
    const response = await app.inject({ method, url });
    if (response.statusCode !== 404 && response.statusCode < 500) return response.json()[field];
    wire.note(`the app answers: ${response.json().message}`);
    return 'an error';
  }
  return {
    orm,
    buy: (id, item) => ask('POST', `/customers/${id}/downloads/${item}`, 'message'),
    page: (id) => ask('GET', `/customers/${id}`, 'credit'),
    [Symbol.asyncDispose]: () => app.close(),
  };
}

const creditOf = async (shop, id) => (await shop.get('customer', id)).credit;

test('a customer buys an e-book with her credit', async ({ shop, wire }) => {
  const { id } = await shop.add('customer', { name: 'Ada', credit: 1000 });
  await using app = await open(shop, wire);

  expect(await app.buy(id, unknown), 'There is no such product').toBe('an error');
  expect(await app.buy(unknown, ebook), 'There is no such customer').not.toBe('bought');
  expect(await app.buy(id, ebook), 'Ada can afford the e-book').toBe('bought');
  expect(await creditOf(shop, id), 'Ada paid all of her 1000').toBe(0);
  expect(await app.page(id), 'Her page should say so').toBe(0);
});

test('a refused purchase does not show on the account page', async ({ shop, wire }) => {
  const { id } = await shop.add('customer', { name: 'Ada', credit: 500 });
  await using app = await open(shop, wire);

  wire.note('Ada, who has 500, tries to buy an e-book for 1000');
  expect(await app.buy(id, ebook), 'Ada cannot afford the e-book').toBe('too little credit');
  wire.note('Ada opens her account page');

  expect(await app.page(id), 'Ada bought nothing, so her page should show 500').toBe(500);
  const ben = await shop.add('customer', { name: 'Ben', credit: 700 });
  expect(await app.page(ben.id), 'Ben’s page should show his own balance').toBe(700);
});

test('a script cannot query through the context that everyone shares', async ({ shop, wire }) => {
  const { id } = await shop.add('customer', { name: 'Ada', credit: 5000 });
  await using app = await open(shop, wire);
  const query = (em) => outcomeOf(em.findAll(Customer).then(() => 'allowed'));

  expect(await query(app.orm.em), 'Outside a request, orm.em should fail').toMatch(/^failed/);
  const [purchase, script] = [() => app.buy(id, film), () => query(app.orm.em)];
  const { outcomes } = await race(wire, wire.holdNext(reads()), purchase, script);
  expect(outcomes[1], 'It should fail while a request is under way').toMatch(/^failed/);
  await app.buy(id, ebook);
  expect(await query(app.orm.em), 'It should fail after a request too').toMatch(/^failed/);
  expect(await query(app.orm.em.fork()), 'A script may use a fork').toBe('allowed');
});

/** Everyone has 5000. Whatever happens to a request, the next ones see the database as it is. */
const shopping = (only) =>
  scenario(async ({ shop, wire, callers, defer }) => {
    for (const { name } of callers) await shop.add('customer', { name, credit: 5000 });
    const zoe = (await shop.add('customer', { name: 'Zoe', credit: 5000 })).id;
    const app = await open(shop, wire);
    defer(() => app[Symbol.asyncDispose]());
    const ada = 1;

    const answers = { 'buys an e-book': 'bought', 'tries to buy the film': 'too little credit' };
    const actors = {
      'buys an e-book': ({ id }) => app.buy(id, ebook),
      'tries to buy the film': ({ id }) => app.buy(id, film),
      async 'opens Ada’s page'() {
        const [before, shown] = [await creditOf(shop, ada), await app.page(ada)];
        return [before, await creditOf(shop, ada)].includes(shown) ? 'her balance' : shown;
      },
    };

    return {
      actors: only ? { [only]: actors[only] } : actors,
      async check({ calls, hasWaited, isInDoubt }) {
        expect(await app.buy(zoe, ebook), 'Zoe comes later, and can afford it').toBe('bought');
        for (const { name, id, does, outcome, faults } of calls) {
          const answer = answers[does] ?? 'her balance';
          const isExcused = faults.length > 0 && outcome === 'an error';
          if (!isExcused) expect(outcome, `${name} should get a true answer`).toBe(answer);
          // If the reply to a commit is lost, a purchase may be paid for although it failed.
          const due = outcome === 'bought' ? 4000 : 5000;
          const endings = isInDoubt ? [due, 4000] : [due];
          expect(await creditOf(shop, id), `${name} was told "${outcome}"`).oneOf(endings);
        }
        expect(hasWaited, 'A slow request should hold up no other').toBe(false);
      },
      async afterwards({ calls }) {
        await shop.change('customer', ada, { credit: 7000 });
        expect(await app.page(ada), 'Support has raised Ada’s credit').toBe(7000);
        await shop.change('customer', ada, { credit: 8000 });
        const wanted = calls[0].does === 'tries to buy the film' ? film : ebook;
        await shop.change('product', wanted, { price: 7500 });
        expect(await app.buy(ada, wanted), 'Ada has 8000, and it now costs 7500').toBe('bought');
        expect(await creditOf(shop, ada), 'Ada had 8000, and paid 7500').toBe(500);
        expect(await creditOf(shop, zoe), 'Zoe paid 1000, once').toBe(4000);
      },
    };
  });

test('wherever a request fails, the next ones are not affected', ({ sweep }) =>
  sweep.everyFault(shopping(), { faults: ['error', 'deadlock', 'cut', 'lost-reply'] }));

test('however two requests overlap, each stands alone', ({ sweep }) =>
  sweep.everyOverlap(shopping(), { faults: [] }));

test('slow purchases hold up no other, and all end', ({ sweep }) =>
  sweep.crowd(shopping('buys an e-book')));
