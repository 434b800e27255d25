import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { Customer, Product } from '../../shop/entities.ts';
import { editProduct, listProducts } from './catalogue.ts';

const mug = { id: 1, tenant: 'pottery', name: 'Mug', price: 1000, stock: 10 };
const label = ({ name, price }) => `${name} at ${price}`;
const formOf = ({ id, tenant, name, price }) => ({ id, tenant, name, price });
const copyOf = ({ id, tenant, name, price, stock }) => ({ id, tenant, name, price, stock });

async function stockUp(shop) {
  await shop.add('product', { id: 3, tenant: 'pottery', name: 'Vase', price: 3000 });
  await shop.add('product', { id: 2, tenant: 'forge', name: 'Anvil' });
  await shop.add('product', mug);
}

/** Lists the pottery's products, and changes them for display, as a page does. */
async function showSale(em) {
  const listed = await listProducts(em, 'pottery');
  const copies = listed.map(copyOf);
  for (const it of listed) Object.assign(it, { name: `${it.name}, on sale`, price: it.price / 2 });
  return copies;
}

test('a listing shows the merchant’s own products', async ({ shop }) => {
  await stockUp(shop);

  const labels = (await showSale(shop.newContext())).map(label);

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
    'reprices the mug': ['pottery', 1, { price: 1200 }],
    'blanks its name': ['pottery', 1, { name: '' }],
    'puts both back': ['pottery', 1, { name: 'Mug', price: 1000 }],
    'saves an empty form': ['pottery', 1, {}],
    'edits the vase': ['pottery', 3, { name: `Ada's "vase"?`, price: 1 }],
    'edits a product that is gone': ['pottery', 4, { name: 'Jug', price: 1 }],
    'edits the anvil as the forge': ['forge', 2, { price: 9000 }],
    'edits the mug as the forge': ['forge', 1, { price: 1 }],
    'saves an empty form for it as the forge': ['forge', 1, {}],
  };
  const early = ['loads the mug', 'lists', ...Object.keys(forms)];
  const late = ['loads the mug', 'lists', 'sells a mug', 'gives Ada credit'];
  const some = (steps) => fc.array(fc.constantFrom(...steps), { maxLength: 5 });
  const examples = [
    [[], ['lists']],
    [Object.keys(forms), []],
    [[], ['gives Ada credit', 'lists', 'gives Ada credit']],
    [[], ['sells a mug', 'lists', 'sells a mug']],
    [early, ['lists']],
    [['sells a mug', 'reprices the mug'], []],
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
          const before = tracked();
          const listed = await showSale(em);
          const due = (await shop.all('product')).filter((it) => it.tenant === 'pottery');
          expect(listed, 'A listing should show what is saved').toEqual(due);
          expect(tracked(), 'A listing should leave the context as it was').toEqual(before);
        } else if (forms[step]) {
          const [tenant, id, edit] = forms[step];
          const shown = await outcomeOf(editProduct(em, tenant, id, { ...edit }).then(label));
          const own = products.find((it) => it.id === id && it.tenant === tenant);
          if (own) Object.assign(own, edit);
          // A sale may wait for the request's last flush.
          const saved = (await shop.all('product')).map(formOf);
          expect(saved, 'Only an owner’s edit is saved').toEqual(products.map(formOf));
          if (own) expect(shown, 'The form should show the edited product').toBe(label(own));
          else expect(shown, 'The edit should be refused').toMatch(/^failed/);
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
