import * as fc from 'fast-check';
import { expect } from 'vitest';
import { outcomeOf, scenario, test } from '#fixtures';
import { importProducts } from './product-import.ts';

const tenant = "Ada's pottery";
const prices = [500, 2_000_000_001, 1, 70];

/** The rows are in no order, and a long file lists the very same row more than once. */
const fileOf = (length, names = ['Vase', 'Bowl', 'Mug']) =>
  Array.from({ length }, (_, at) => ({
    name: names[at % names.length],
    price: prices[at % prices.length],
    stock: at % 17,
  }));

async function upload(shop, wire, rows) {
  wire.note(`the pottery uploads a file of ${rows.length} rows`);
  const importing = outcomeOf(importProducts(shop.newContext(), tenant, structuredClone(rows)));
  return wire.finished(importing, 'The import never ended');
}

const countProducts = async (shop) => (await shop.sql('select from product')).length;

async function expectIdsOf(shop, rows, ids) {
  expect(ids, 'The import should succeed, and give the ids').toBeInstanceOf(Array);
  expect(ids.length, 'Each row should get an id').toBe(rows.length);
  expect(new Set(ids).size, 'No two rows should share an id').toBe(rows.length);
  const saved = new Map((await shop.all('product')).map((it) => [it.id, it]));
  for (const [at, id] of ids.entries()) {
    const product = { ...rows[at], id, tenant };
    expect(saved.get(id), `Id number ${at + 1} should lead to row ${at + 1}`).toEqual(product);
  }
}

function expectFewStatements(wire, { length }) {
  const complaint = `A file of ${length} rows should take at most 10 statements`;
  expect(wire.statements().length, complaint).toBeLessThanOrEqual(10);
}

test('an import adds the file’s products', async ({ shop, wire }) => {
  const ids = await upload(shop, wire, fileOf(3));

  await expectIdsOf(shop, fileOf(3), ids);
});

test('a longer file takes hardly any more statements', async ({ shop, wire }) => {
  const ids = await upload(shop, wire, fileOf(20));

  expectFewStatements(wire, fileOf(20));
  await expectIdsOf(shop, fileOf(20), ids);
});

const uploads = (length) =>
  scenario(({ shop, callers }) => {
    const fileFrom = ({ id }) => fileOf(length).map((row) => ({ ...row, price: row.price + id }));
    const wholeFiles = [0, ...callers.map(({ id }) => id * length)];
    return {
      actors: { [`uploads ${length} rows`]: (it) => importProducts(it.em, tenant, fileFrom(it)) },
      async throughout() {
        expect(await countProducts(shop), 'Half a file should never be on sale').oneOf(wholeFiles);
      },
      async check({ calls, faults, isInDoubt }) {
        const saved = calls.filter((it) => !it.hasFailed || faults.length === 0);
        for (const call of saved) await expectIdsOf(shop, fileFrom(call), call.outcome);
        const counts = isInDoubt ? wholeFiles : [saved.length * length];
        const complaint = 'A file should be saved once, or fail and leave nothing';
        expect(await countProducts(shop), complaint).oneOf(counts);
        const why = { error: /disk full/, deadlock: /deadlock/ }[faults[0]?.kind];
        if (why && saved.length === 0) {
          expect(calls[0].outcome, 'The merchant should be told why').toMatch(why);
        }
      },
    };
  });

test('wherever an import fails, it is saved whole or not at all', ({ sweep }) =>
  sweep.everyFault(uploads(601), { faults: ['error', 'deadlock', 'cut', 'lost-reply'] }));

test('however two imports overlap, each gets its own ids', ({ sweep }) =>
  sweep.everyOverlap(uploads(3), { faults: [] }));

test('imports that overlap within a statement get their own ids', async ({ shop, wire }) => {
  // Postgres stops at the first file's bowl, until the gate opens.
  await shop.sql(`
    create function wait_at_gate() returns trigger language plpgsql
      as 'begin perform pg_advisory_xact_lock(7, 5); return new; end';
    create trigger gate before insert on product
      for each row when (new.name = 'Bowl') execute function wait_at_gate()`);
  const gate = shop.newContext();
  await gate.begin();
  await gate.execute('select pg_advisory_xact_lock(7, 5)');

  const files = [fileOf(3), fileOf(3, ['Jug'])];
  const imports = [];
  for (const rows of files) {
    imports.push(outcomeOf(importProducts(shop.newContext(), tenant, rows)));
    await wire.finishedOrBlocked(imports.at(-1));
  }
  await gate.commit();

  const ids = await wire.finished(Promise.all(imports), 'The imports never ended');
  for (const [at, rows] of files.entries()) await expectIdsOf(shop, rows, ids[at]);
});

test('any file is saved as written, or not at all', async ({ shop, wire, checkProperty }) => {
  const odd = [
    "Potter's wheel",
    'Tea? Or ?? $$ $& :name \\',
    '12" \\ $1 \\?',
    ' {a,b}\t\n',
    'NULL',
    '',
    'Café ☕'.repeat(50),
  ];
  const names = fc.array(fc.constantFrom('Bowl', ...odd), { minLength: 1, maxLength: 4 });
  const flaws = {
    'price is 0': { price: 0 },
    'stock is -1': { stock: -1 },
    'price is out of range': { price: 2 ** 31 },
  };
  const flaw = fc.option(fc.constantFrom(...Object.keys(flaws)), { freq: 2 });
  const examples = [
    [0, ['Bowl'], null],
    [8, ['Bowl', ...odd], null],
    [200, ['Bowl', ...odd], null],
    ...Object.keys(flaws).map((it) => [3, ['Bowl'], it]),
    [8000, ['Bowl'], null],
    [17_000, ['Bowl'], 'price is out of range'],
  ];
  const tell = (length, names, flaw) =>
    `The file has ${length} rows, named ${JSON.stringify(names)} in turn.` +
    (flaw ? ` In the last, the ${flaw}.` : '');

  await checkProperty(
    fc.property(fc.nat(200), names, flaw, async (length, names, flaw) => {
      const old = await shop.add('product', { tenant, name: 'Bowl', price: 500 });
      const rows = fileOf(length, names);
      const isBad = flaw !== null && length > 0;
      if (isBad) Object.assign(rows.at(-1), flaws[flaw]);

      const outcome = await upload(shop, wire, rows);

      const added = (await countProducts(shop)) - 1;
      if (isBad) {
        expect(added, 'A row was refused, so none of the file should be on sale').toBe(0);
        expect(String(outcome), 'The merchant should be told why').toMatch(
          /^failed: .*(price|stock|range)/s,
        );
      } else {
        await expectIdsOf(shop, rows, outcome);
        expect(added, 'Each row should have become one new product').toBe(length);
        if (length <= 200) expectFewStatements(wire, rows);
      }
      expect(await shop.get('product', old.id), 'The old bowl should be left alone').toEqual(old);
    }),
    { runs: 14, examples, tell },
  );
});
