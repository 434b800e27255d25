import { raw } from '@mikro-orm/postgresql';
import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import { Product, entities } from './entities.ts';
import * as firstCopy from './product-form.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './product-form.ts?again';

const test = testWith({ entities });
const mug = 1;
const teapot = 2;

async function addProducts(shop) {
  await shop.add('product', { name: 'Mug', price: 1000, version: 9 });
  await shop.add('product', { name: 'Teapot', price: 3000, version: 9 });
}
const shown = ({ name, price }) => `${name} at ${price}`;
const mugIn = async (shop) => shown(await shop.get('product', mug));

/** Opens a form on the first instance of the app, and gives what the browser gets. */
const open = async (shop, id = mug) =>
  JSON.parse(JSON.stringify(await firstCopy.openForm(shop.newContext(), id)));
/** Saves it on the second. */
const save = (shop, form) => outcomeOf(secondCopy.saveForm(shop.newContext(), form));

test('edits made one after another are saved', async ({ shop }) => {
  await addProducts(shop);
  let expected = { name: 'Mug', price: 1000 };

  for (const edit of [{ price: 0 }, {}, { name: "Ben's mug?" }, { name: 'Mug', price: 1000 }]) {
    expect(await save(shop, { ...(await open(shop)), ...edit }), 'The form is new').toBe('saved');
    expected = { ...expected, ...edit };
    expect(await mugIn(shop), 'The edit should be saved').toBe(shown(expected));
  }
});

test('a form that is out of date is refused', async ({ shop, wire }) => {
  await addProducts(shop);
  wire.note('Ada and Ben both open the form, which shows Mug at 1000');
  const [adasForm, bensForm] = [await open(shop), await open(shop)];

  wire.note('Ada sends Mug at 1200');
  const first = await save(shop, { ...adasForm, price: 1200 });
  wire.note('Ben sends Big mug at 1000');
  const second = await save(shop, { ...bensForm, name: 'Big mug' });

  expect(first, 'Ada saved first').toBe('saved');
  expect(await mugIn(shop), 'Ben’s old form should not undo Ada’s new price').toBe('Mug at 1200');
  expect(second, 'Ben should be told that the mug has changed').toBe('conflict');
});

test('a form does not bring back a deleted product', async ({ shop }) => {
  await addProducts(shop);
  const form = await open(shop);
  await shop.sql('delete from product');

  const outcome = await save(shop, { ...form, price: 1200 });

  expect(outcome, 'There is no mug to save').toMatch(/^(conflict|failed)/);
  expect(await shop.all('product'), 'The mug should stay deleted').toEqual([]);
});

const editing = scenario(async ({ shop }) => {
  await addProducts(shop);
  const forms = { [mug]: await open(shop), [teapot]: await open(shop, teapot) };
  const saves = (app, id, edit) => (it) => app.saveForm(it.em, { ...forms[id], ...edit });
  return {
    actors: {
      'saves a rise of 100': saves(firstCopy, mug, { price: 1100 }),
      async 'opens a new form, and saves a rise of 100'({ orm, em }) {
        const form = await firstCopy.openForm(orm.em.fork(), mug);
        return firstCopy.saveForm(em, { ...form, price: form.price + 100 });
      },
    },
    others: {
      'saves, on another instance, a rise of 10': saves(secondCopy, mug, { price: 1010 }),
      'saves a new name': saves(firstCopy, mug, { name: 'Big mug' }),
      'saves the teapot': saves(firstCopy, teapot, { price: 3500 }),
      'runs a job that makes a rise of 10': ({ em }) =>
        em.nativeUpdate(Product, mug, { price: raw('price + 10') }).then(() => 'saved'),
    },

    async check({ calls, isInDoubt }) {
      const saved = calls.filter(({ outcome }) => outcome === 'saved').map(({ does }) => does);
      const did = (end) => saved.some((it) => it.endsWith(end));
      const price = 1000 + (did('100') ? 100 : 0) + (did('10') ? 10 : 0);
      const endings = [shown({ name: did('name') ? 'Big mug' : 'Mug', price })];
      if (isInDoubt) endings.push('Mug at 1100');
      expect(await mugIn(shop), 'The mug should show just the saved edits').oneOf(endings);
      const teapotNow = shown(await shop.get('product', teapot));
      const teapotDue = did('teapot') ? 'Teapot at 3500' : 'Teapot at 3000';
      expect(teapotNow, 'Only its own form should change the teapot').toBe(teapotDue);

      const onMug = saved.filter((it) => !it.endsWith('teapot'));
      const fromOldForms = onMug.filter((it) => it.startsWith('saves')).length;
      expect(fromOldForms, 'Of two forms opened together, only one can be saved').toBeLessThan(2);
      for (const { name, does, outcome, hasFailed, faults } of calls) {
        if (faults[0]?.kind === 'error') {
          expect(outcome, `${name} should be told of the error`).toMatch(/^failed.*disk full/s);
        } else if (!hasFailed || faults.length === 0) {
          const hasChanged = onMug.length > 0 && !does.endsWith('teapot');
          const answers = hasChanged ? ['saved', 'conflict'] : ['saved'];
          expect(outcome, `${name} should be refused only after a change`).oneOf(answers);
        }
      }
    },
  };
});

test('a save that fails is not called a conflict', ({ sweep }) => sweep.everyFault(editing));

test('however two edits overlap, none is lost', ({ sweep }) => sweep.everyOverlap(editing));

test('an old form changes nothing, whatever it holds', async ({ shop, checkProperty }) => {
  const changes = [{ price: 1200 }, { name: 'MUG' }, { name: 'Cup', price: 900 }];
  const edits = [{}, ...changes];
  const history = fc.shuffledSubarray(changes, { minLength: 1 });
  const told = (edit) => Object.entries(edit).flat().join(' ') || 'no change';

  await checkProperty(
    fc.property(history, fc.constantFrom(...edits), async (adasEdits, bensEdit) => {
      await addProducts(shop);
      const bensForm = { ...(await open(shop)), ...bensEdit };
      for (const edit of adasEdits) await save(shop, { ...(await open(shop)), ...edit });
      const before = await shop.get('product', mug);

      const answers = shown(bensForm) === shown(before) ? ['conflict', 'saved'] : ['conflict'];
      expect(await save(shop, bensForm), 'Ada has changed the mug').oneOf(answers);
      expect(await save(shop, bensForm), 'Ben has sent the same old form again').oneOf(answers);
      expect(await shop.get('product', mug), 'Ben’s form should change nothing').toEqual(before);
      expect(await save(shop, await open(shop)), 'Ben has opened a new form').toBe('saved');
    }),
    {
      runs: 15,
      examples: changes.flatMap((change) => edits.map((edit) => [[change], edit])),
      tell: (adas, bens) =>
        `Ben opens the form. Ada saves ${adas.map(told).join(', then ')}. Ben sends ${told(bens)}.`,
    },
  );
});
