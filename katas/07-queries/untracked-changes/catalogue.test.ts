import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { Customer, Product } from '../../shop/entities.ts';
import { editProduct, listProducts } from './catalogue.ts';

const mug = { id: 1, tenant: 'pottery', name: 'Mug', price: 1000, stock: 10 };
const label = ({ name, price }) => `${name} at ${price}`;

async function stockUp(shop) {
  await shop.add('product', { id: 3, tenant: 'pottery', name: 'Vase', price: 3000 });
  await shop.add('product', { id: 2, tenant: 'forge', name: 'Anvil' });
  await shop.add('product', mug);
}

/** Lists the pottery's products, and changes them for display, as a page does. */
async function showSale(em) {
  const listed = await listProducts(em, 'pottery');
  const labels = listed.map(label);
  for (const it of listed) Object.assign(it, { name: `${it.name}, on sale`, price: it.price / 2 });
  return labels;
}

test('a listing shows the merchant’s own products', async ({ shop }) => {
  await stockUp(shop);

  const labels = await showSale(shop.newContext());

  expect(labels, 'The pottery sells a mug and a vase').toEqual(['Mug at 1000', 'Vase at 3000']);
});

test('an edit is saved', async ({ shop, wire }) => {
  await stockUp(shop);

  wire.note('the pottery changes the price of its mug to 1200');
  const shown = await editProduct(shop.newContext(), 'pottery', mug.id, { price: 1200 });
  wire.note(`the form says "Saved", and shows ${shown.price}`);

  const { price } = await shop.get('product', mug.id);
  expect(price, 'The form said "Saved", so the mug should cost 1200').toBe(1200);
  expect(label(shown), 'The form should show the edited mug').toBe('Mug at 1200');
});

test('a price that a page changes for display is not saved', async ({ shop }) => {
  await stockUp(shop);
  const em = shop.newContext();

  await showSale(em);
  await em.flush();

  expect(await shop.get('product', mug.id), 'Half price was only for display').toEqual(mug);
});

/** Each edit brings back a value that the mug had when the requests may have loaded it. */
const editing = scenario(async ({ shop, oneOf }) => {
  await stockUp(shop);
  const [price, name] = [{ price: mug.price }, { name: mug.name }];
  const [adas, bens] = oneOf({ '': [price, name], 'Ada’s edit is of the name': [name, price] });
  const before = { name: 'Old mug', price: 800, stock: 5 };
  const edit = (em, fields) => editProduct(em, 'pottery', mug.id, { ...fields }).then(label);
  const sell = (em) => em.nativeUpdate(Product, mug.id, { stock: 4 });
  return {
    loads: ({ em }) => em.findOne(Product, mug.id).then(() => showSale(em)),
    beforeCalls: () => shop.change('product', mug.id, before),
    actors: { 'edits the mug': ({ em }) => edit(em, adas) },
    others: {
      'sells one, and edits the other field': ({ em }) => sell(em).then(() => edit(em, bens)),
      'deletes it': ({ em }) => em.nativeDelete(Product, mug.id),
    },
    async check({ calls: [ada, ben], faults }) {
      if (ada.hasFailed && faults.length > 0) return;
      const saved = (await shop.all('product')).filter(({ id }) => id === mug.id);
      const edited = { ...mug, ...before, ...adas, ...(ben && { ...bens, stock: 4 }) };
      const due = ben?.does === 'deletes it' ? [] : [edited];
      expect(saved, 'Each change to the mug should be saved, and nothing else').toEqual(due);
    },
  };
});

test('whatever happens meanwhile, an edit changes only what it names', ({ sweep }) =>
  sweep.everyOverlap(editing, { faults: [] }));

test('wherever an edit fails, it does not say that it was saved', ({ sweep }) =>
  sweep.everyFault(editing, { faults: ['error', 'cut'] }));

test('any request saves just its edits and its own work', async ({ shop, wire, checkProperty }) => {
  const forms = {
    'reprices the mug': { price: 1200 },
    'blanks its name': { name: '' },
    'puts both back': { name: 'Mug', price: 1000 },
  };
  const early = ['loads the mug', 'lists', 'edits it as the forge', ...Object.keys(forms)];
  const late = ['loads the mug', 'lists', 'sells a mug', 'gives Ada credit'];
  const some = (steps) => fc.array(fc.constantFrom(...steps), { maxLength: 5 });
  const examples = [
    [[], ['lists']],
    [['edits it as the forge'], []],
    [[], ['gives Ada credit', 'lists', 'gives Ada credit']],
    [[], ['sells a mug', 'lists', 'sells a mug']],
    [early, ['lists']],
    [['reprices the mug', 'lists', 'blanks its name', 'lists'], late],
  ];
  const tell = (...steps) => `The request ${[...steps.flat(), 'flushes'].join(', then ')}.`;

  await checkProperty(
    fc.property(some(early), some(late), async (first, second) => {
      await stockUp(shop);
      await shop.add('customer', { name: 'Ada' });
      const [products, em] = [await shop.all('product'), shop.newContext()];
      const tracked = () => em.getUnitOfWork().getIdentityMap().keys().toSorted();
      let [credit, ada, loaded] = [0];

      for (const step of [...first, ...second]) {
        wire.note(`the request ${step}`);
        if (step === 'lists') {
          const [before, labels] = [tracked(), [products[0], products[2]].map(label)];
          expect(await showSale(em), 'A listing should show what is saved').toEqual(labels);
          expect(tracked(), 'A listing should leave the context as it was').toEqual(before);
        } else if (step === 'edits it as the forge') {
          const outcome = await outcomeOf(editProduct(em, 'forge', mug.id, { price: 1 }));
          expect(outcome, 'The forge should be refused').toEqual(expect.stringMatching(/^failed/));
        } else if (forms[step]) {
          const shown = await editProduct(em, 'pottery', mug.id, { ...forms[step] });
          const due = label(Object.assign(products[0], forms[step]));
          expect(label(await shop.get('product', mug.id)), 'The edit should be saved').toBe(due);
          expect(label(shown), 'The form should show the edited mug').toBe(due);
        } else if (step === 'gives Ada credit') {
          (ada ??= await em.findOneOrFail(Customer, 1)).credit = credit += 500;
        } else if (step === 'sells a mug') {
          (loaded ??= await em.findOneOrFail(Product, mug.id)).stock = --products[0].stock;
        } else await em.findOneOrFail(Product, mug.id);
      }
      await em.flush();

      expect(await shop.all('product'), 'Only edits and sales should be saved').toEqual(products);
      expect((await shop.get('customer', 1)).credit, 'Ada’s credit should be saved').toBe(credit);
    }),
    { runs: 16, examples, tell },
  );
});
