import { inspect } from 'node:util';
import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import * as firstCopy from './bank-import.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './bank-import.ts?again';
import { entities } from './entities.ts';

const test = testWith({ entities });

/** B and C are for Zoe, and LOST is for nobody. The rest are for Yan. Most are for 100. */
const transfer = (reference) => ({
  reference,
  customerId: { B: 2, C: 2, LOST: 99 }[reference] ?? 1,
  amount: { B: 20, D: 3 }[reference] ?? 100,
});
const numbered = (length) => Array.from({ length }, (_, n) => `T${n + 1}`);
const imports =
  (references) =>
  ({ em, instance = 0 }) =>
    [firstCopy, secondCopy][instance].importStatement(em, references.map(transfer));
const importing = (shop, references) => outcomeOf(imports(references)({ em: shop.newContext() }));

/** The only transfer so far is OLD. */
async function openShop(shop) {
  await shop.add('customer', { name: 'Yan', credit: 100 });
  await shop.add('customer', { name: 'Zoe' });
  await shop.add('top_up', transfer('OLD'));
}

const told = ({ reference, amount, customerId }) => `${reference}: ${amount} for ${customerId}`;

async function books(shop) {
  const [Yan, Zoe] = (await shop.all('customer')).map((it) => it.credit);
  return { topUps: (await shop.all('top_up')).map(told).toSorted(), Yan, Zoe };
}

/** The books as they should be, once these transfers have joined OLD. */
function booksWith(references) {
  const transfers = [...references, 'OLD'].map(transfer);
  const expected = { topUps: transfers.map(told).toSorted(), Yan: 0, Zoe: 0 };
  for (const { customerId, amount } of transfers) {
    expected[customerId === 1 ? 'Yan' : 'Zoe'] += amount;
  }
  return expected;
}

/** The report on a statement, if these transfers were imported by others. */
function reportOn(references, seen = []) {
  const isNew = (it, at) => ![...seen, 'OLD'].includes(it) && references.indexOf(it) === at;
  const skipped = references.filter((it, at) => !isNew(it, at));
  return { credited: references.filter(isNew), skipped };
}

async function expectImported(shop, references) {
  const report = reportOn(references);
  expect(await importing(shop, references), 'Only repeats should be skipped').toEqual(report);
  const claim = `The report says that ${report.credited.join(', ') || 'nothing'} was credited`;
  const expected = booksWith(report.credited);
  expect(await books(shop), `${claim}, so the books should too`).toEqual(expected);
}

test('new transfers are credited', async ({ shop }) => {
  await openShop(shop);
  await expectImported(shop, ['A', 'B']);
});

test('a transfer that is reported as credited is saved', async ({ shop, wire }) => {
  await openShop(shop);
  wire.note('the statement lists A, which is new, and OLD, which is not');
  await expectImported(shop, ['A', 'OLD']);
});

test('the import goes on after a repeat', async ({ shop }) => {
  await openShop(shop);
  await expectImported(shop, ['OLD', 'A']);
});

test('any other error stops the whole statement, however long', async ({ shop, wire }) => {
  await openShop(shop);
  wire.note('the last of 213 transfers is for a customer who does not exist');

  const outcome = await importing(shop, [...numbered(212), 'LOST']);

  expect(typeof outcome, 'It is not a repeat, so the import should give an error').toBe('string');
  expect(await books(shop), 'No transfer should be saved').toEqual(booksWith([]));
});

const creditedBy = (calls) => calls.flatMap(({ outcome }) => outcome?.credited ?? []);

/** Checks the books and every answer. `listOf` gives the statement of the caller with that id. */
async function expectTrueReports(shop, { calls, isInDoubt }, listOf) {
  const endings = [booksWith(creditedBy(calls))];
  if (isInDoubt) endings.push(booksWith(reportOn(listOf(1)).credited));
  expect(await books(shop), 'Just what was reported should be saved').deep.oneOf(endings);

  for (const { id, name, outcome, hasFailed, error, faults } of calls) {
    const kind = faults[0]?.kind;
    if (kind === 'error') {
      expect(String(outcome), `${name} should get the error`).toMatch(/disk full/);
    } else if (!hasFailed) {
      const report = reportOn(listOf(id), creditedBy(calls.filter((it) => it.id !== id)));
      expect(outcome, `${name}’s report should skip just the repeats`).toEqual(report);
    } else if (!kind || kind === 'deadlock') {
      expect(inspect(error), `Only a deadlock should stop ${name}’s import`).toMatch(/deadlock/i);
    }
  }
}

/** One server imports a statement that lists A. Another may import one of its own meanwhile. */
const importOf = (first) =>
  scenario(async ({ shop, callers, oneOf, instances }) => {
    await openShop(shop);
    const seconds = { 'both list A': ['C', 'A', 'OLD'], 'both credit Yan': ['D'] };
    const second = callers[1] && oneOf(seconds);
    instances();
    return {
      actors: { [`imports ${first.join(', ')}`]: imports(first) },
      others: second && { [`imports ${second.join(', ')}`]: imports(second) },
      check: (facts) => expectTrueReports(shop, facts, (id) => (id === 1 ? first : second)),
      async afterwards() {
        const seen = (await shop.all('top_up')).map((it) => it.reference);
        const report = reportOn(first, seen);
        expect(await importing(shop, first), 'Another try should credit the rest').toEqual(report);
      },
    };
  });

test('wherever an import fails, the report is true', ({ sweep }) =>
  sweep.everyFault(importOf(['A', 'OLD', 'B']), {
    faults: ['error', 'deadlock', 'cut', 'lost-reply'],
  }));

test('an import gives up if the deadlocks do not stop', ({ sweep }) =>
  sweep.everyLastingFault(importOf(['A', 'OLD', 'B'])));

test('however two servers overlap, each transfer is credited once', ({ sweep }) =>
  sweep.everyOverlap(importOf(['A'])));

/** Each server's statement repeats the one before it, and adds a transfer. */
const backlog = scenario(async ({ shop }) => {
  await openShop(shop);
  return {
    actors: { 'imports a longer statement': (caller) => imports(numbered(caller.id))(caller) },
    check: (facts) => expectTrueReports(shop, facts, numbered),
  };
});

test('an import skips repeats from several servers at once', ({ sweep }) =>
  sweep.crowd(backlog, { size: 3 }));

test('whatever a statement lists, the report is true', async ({ shop, checkProperty }) => {
  const statements = fc.array(fc.constantFrom('A', 'B', 'C', 'D', 'OLD', 'a', "O'Neil, J?", '7'));
  const untidy = ['D', 'B', 'D', 'OLD', 'a', 'C', '7', 'A', 'OLD', 'B', "O'Neil, J?", 'D'];
  const long = [...numbered(101), 'T1', 'OLD', 'B'];
  await checkProperty(
    fc.property(statements, async (listed) => {
      await openShop(shop);
      await expectImported(shop, listed);
    }),
    {
      runs: 12,
      examples: [[[]], [['OLD']], [['A', 'A']], [untidy], [long]],
      tell: (listed) => `The statement lists ${listed.join(', ') || 'nothing'}.`,
    },
  );
});
