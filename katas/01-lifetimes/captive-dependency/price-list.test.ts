import { aliasTo, asFunction, asValue } from 'awilix';
import { expect } from 'vitest';
import { logUnhandled, outcomeOf, scenario, test } from '#fixtures';
import { openStorefront } from './price-list.ts';

const [ada, ben, mug, plate] = [1, 2, 1, 2];
const uncaught = logUnhandled(test);

const safePlugins = {
  config: asValue({}),
  wishList: asFunction(({ em, customerId }) => ({ em, customerId })).scoped(),
};

/** Ada has 10% off, Ben has no discount, and Cy has 20%. A mug costs 1000, and a plate 333. */
async function open(shop) {
  await shop.add('customer', { name: 'Ada', discountPercent: 10 });
  await shop.add('customer', { name: 'Ben', discountPercent: 0 });
  await shop.add('customer', { name: 'Cy', discountPercent: 20 });
  await shop.add('product', { name: 'Mug', price: 1000 });
  await shop.add('product', { name: 'Plate', price: 333 });
  const storefront = await openStorefront(shop.orm, safePlugins);
  return (customerId, productId) => outcomeOf(storefront.quote(customerId, productId));
}

const record = async (shop) =>
  (await shop.all('audit_entry')).map(({ actor, action }) => `${actor} ${action}`);

const opening = (shop, plugins) =>
  outcomeOf(openStorefront(shop.orm, { ...safePlugins, ...plugins }).then(() => 'opened'));

test('a customer is quoted with her discount, and the quote is on record', async ({ shop }) => {
  const quote = await open(shop);

  expect(await quote(ada, plate), 'Ada has 10% off 333').toMatchObject({ price: 300 });
  expect(await record(shop), 'Her quote should be on record').toEqual(['Ada was quoted 300']);
});

test('the next customer does not get the first one’s discount', async ({ shop, wire }) => {
  const quote = await open(shop);

  wire.note('Ada (customer 1) asks for a quote');
  await quote(ada, mug);
  wire.note('Ben (customer 2) asks for a quote');
  const { price } = await quote(ben, mug);

  expect(price, 'Ben has no discount, so his mug should cost 1000').toBe(1000);
  await shop.change('product', mug, { price: 1200 });
  expect(await quote(ben, mug), 'The mug has gone up to 1200').toMatchObject({ price: 1200 });
});

test('the badge counts all quotes for a product, in this storefront', async ({ shop }) => {
  const quote = await open(shop);
  const badge = async (customer, product) => (await quote(customer, product)).timesAsked;

  expect(await badge(ada, mug), 'Ada is the first to ask this storefront').toBe(1);
  expect(await badge(ben, mug), 'Ada and Ben have both asked about the mug').toBe(2);
  expect(await badge(ben, plate), 'Only Ben has asked about the plate').toBe(1);
  await (await openStorefront(shop.orm)).quote(ada, mug); // Another storefront has its own counts.
  expect(await badge(ben, mug), 'That is this storefront’s third quote for the mug').toBe(3);
  expect(await record(shop), 'All five quotes should be on record').toHaveLength(5);
});

test('the storefront refuses to open with a plugin that could do the same', async ({ shop }) => {
  const keeping = (name) => asFunction((cradle) => ({ kept: cradle[name] })).singleton();
  const unsafe = {
    'a context': { newsletter: keeping('em') },
    'a context, by another name': { db: aliasTo('em'), newsletter: keeping('db') },
    'a context, in place of the shop’s own prices': { prices: keeping('em') },
    'Ada’s prices': { banner: keeping('prices') },
  };

  for (const [kept, plugins] of Object.entries(unsafe)) {
    expect(await opening(shop, plugins), `It would keep ${kept}`).toMatch(/^failed/);
  }
});

test('however deep the wiring, just the unsafe plugins are refused', async ({ shop }) => {
  // Every chain of up to three plugins. Each uses the next, and the last uses a service.
  const longer = (chain) => ['singleton', 'scoped', 'transient'].map((it) => [...chain, it]);
  const [ones, twos] = [longer([]), longer([]).flatMap(longer)];
  const services = { orm: 'singleton', config: 'singleton', em: 'scoped', customerId: 'scoped' };

  for (const chain of [...ones, ...twos, ...twos.flatMap(longer)]) {
    for (const [service, itsLifetime] of Object.entries(services)) {
      const names = [...chain.map((_, at) => `plugin${at}`), service];
      const plugins = chain.map((lifetime, at) => [
        names[at],
        asFunction((cradle) => [cradle.orm, cradle[names[at + 1]], cradle.config])[lifetime](),
      ]);
      const lifetimes = [...chain, itsLifetime].join(' ');
      const isUnsafe = /singleton.*scoped/.test(lifetimes);
      // A harmless transient helper may be accepted or refused.
      if (!isUnsafe && /(singleton|scoped) transient/.test(lifetimes)) continue;

      for (const listed of [plugins, plugins.toReversed()]) {
        const outcome = await opening(shop, Object.fromEntries(listed));
        const wiring = `The wiring ${[...chain, service].join(' → ')}`;
        if (isUnsafe) expect(outcome, `${wiring} is unsafe`).toMatch(/^failed/);
        else expect(outcome, `${wiring} is safe`).toBe('opened');
      }
    }
  }
});

test('a plugin with an async factory is judged like any other', async ({ shop, wire }) => {
  for (const wiring of ['singleton orm', 'singleton em', 'singleton customerId', 'scoped em']) {
    const [lifetime, service] = wiring.split(' ');
    const plugin = asFunction(async (cradle) => ({ uses: cradle[service] }))[lifetime]();
    uncaught.length = 0;
    const outcome = await opening(shop, { plugin });
    await wire.settled();

    // An error that nobody catches ends the process, which stops the release too.
    const verdict = outcome === 'opened' && uncaught.length === 0 ? 'safe' : 'unsafe';
    const due = lifetime === 'singleton' && service !== 'orm' ? 'unsafe' : 'safe';
    expect(verdict, `An async ${lifetime} plugin that uses ${service} is ${due}`).toBe(due);
  }
});

const quoting = scenario(async ({ shop, callers }) => {
  const quote = await open(shop);
  for (const { name } of callers.slice(3)) await shop.add('customer', { name });
  const prices = { Ada: 900, Ben: 1000, Cy: 800 };

  return {
    actors: { 'asks about the mug': ({ id }) => quote(id, mug) },
    async check({ calls }) {
      for (const { name, outcome, faults } of calls) {
        if (faults.length > 0 && typeof outcome === 'string') continue;
        const price = prices[name] ?? 1000;
        expect(outcome, `${name} should be quoted ${price}`).toMatchObject({ price });
        const rows = (await record(shop)).filter((it) => it.startsWith(name));
        expect(rows, 'It should be on record, once').toEqual([`${name} was quoted ${price}`]);
      }
    },
    async afterwards({ calls, faults }) {
      await shop.change('product', mug, { price: 1200 });
      await shop.change('customer', ada, { discountPercent: 50 });
      const { price, timesAsked } = await quote(ada, mug);
      expect(price, 'The mug now costs 1200, and Ada has 50% off').toBe(600);
      expect((await record(shop)).at(-1), 'That is on record too').toBe('Ada was quoted 600');
      // A quote that failed may be counted or not.
      const all = calls.length + 1;
      expect(timesAsked, 'The badge should count every quote').oneOf([all, all - faults.length]);
    },
  };
});

test('wherever a quote fails, none is given that is not on record', ({ sweep }) =>
  sweep.everyFault(quoting, { faults: ['error', 'cut', 'lost-reply'] }));

test('however two quotes overlap, each has its own price', ({ sweep }) =>
  sweep.everyOverlap(quoting));

test('customers who ask at the same moment get their own prices', ({ sweep }) =>
  sweep.crowd(quoting));
