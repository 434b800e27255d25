import * as fc from 'fast-check';
import { expect } from 'vitest';
import { scenario, testWith } from '#fixtures';
import { entities } from './entities.ts';
import { reviewPage } from './reviews.ts';

const test = testWith({ entities });

const total = (items, valueOf) => items.reduce((sum, item) => sum + valueOf(item), 0);
const spread = (count, perDay = 1, newest = 0) =>
  Array.from({ length: count }, (_, at) => newest + Math.floor(at / perDay));

/** Posts a review for each age, which is in days. */
const post = (shop, product, ages, body = '') =>
  shop.sql(
    `insert into review (product_id, posted_on, title, body)
     select $1, date '2025-01-03' - age, 'Review ' || age % 3, $3 from unnest($2::int[]) age`,
    [product.id, ages, body],
  );

async function reviewed(shop, name, ages, body?) {
  const product = await shop.add('product', { name });
  await post(shop, product, ages, body);
  return product;
}

function newestFirst(shop, product) {
  const sql = 'select id, title from review where product_id = $1 order by posted_on desc, id desc';
  return shop.sql(sql, [product.id]);
}

/** Follows `next` for at most `most` pages, and gives each with the statements that it sent. */
async function browse(shop, wire, product, most) {
  const pages = [];
  while (pages.length < most && pages.at(-1)?.next !== null) {
    wire.note(`a visitor opens page ${pages.length + 1} of the reviews of the ${product.name}`);
    const before = wire.statements().length;
    const page = await reviewPage(shop.newContext(), product.id, pages.at(-1)?.next);
    pages.push({ ...page, sent: wire.statements().slice(before) });
  }
  return pages;
}

const stepsOf = (plan) => [plan, ...(plan.Plans ?? []).flatMap(stepsOf)];

/** Has Postgres run a query again, and counts the rows that its plan reads. */
async function rowsReadBy(shop, wire, { sql, parameters }) {
  const [row] = await shop.sql(`explain (analyze, format json) ${sql}`, parameters);
  let read = 0;
  for (const step of stepsOf(row['QUERY PLAN'][0].Plan)) {
    if (step['Index Cond']) {
      // Unless its first column is narrowed, an index passes over rows that no plan counts.
      const firstColumn = 'select pg_get_indexdef(quote_ident($1)::regclass, 1, true) as name';
      const [{ name }] = await shop.sql(firstColumn, [step['Index Name']]);
      const complaint = `An index that starts with ${name} walks past other products’ reviews`;
      expect(step['Index Cond'], complaint).toContain(name);
    }
    if (!step['Relation Name']) continue;
    const rows =
      (step['Actual Rows'] + (step['Rows Removed by Filter'] ?? 0)) * step['Actual Loops'];
    wire.note(`plan: ${step['Node Type']} on ${step['Relation Name']}, ${rows} rows`);
    read += rows;
  }
  return read;
}

async function expectFewRowsRead(shop, wire, product, numbers) {
  await shop.sql('analyze review');
  const pages = await browse(shop, wire, product, numbers.at(-1));
  expect(pages.length, 'Every page should be within reach').toBe(numbers.at(-1));

  for (const number of numbers) {
    const queries = pages[number - 1].sent.filter(({ sql }) => /^\W*(select|with)/i.test(sql));
    let read = 0;
    for (const query of queries) read += await rowsReadBy(shop, wire, query);
    const complaint = `Postgres should read at most 100 rows for page ${number}`;
    expect(read, complaint).toBeLessThanOrEqual(100);
  }
}

test('reviews are shown twenty at a time, newest first', async ({ shop, wire }) => {
  const mug = await reviewed(shop, 'mug', spread(45));
  await reviewed(shop, 'vase', spread(45));

  const pages = (await browse(shop, wire, mug, 4)).map((page) => page.reviews);

  const all = await newestFirst(shop, mug);
  const three = [all.slice(0, 20), all.slice(20, 40), all.slice(40)];
  expect(pages, 'The mug’s 45 reviews should fill three pages').toEqual(three);
});

test('ten times the reviews do not mean more rows for a page', async ({ shop, wire }) => {
  for (const perDay of [1, 500]) {
    const few = await browse(shop, wire, await reviewed(shop, 'vase', spread(50, perDay)), 2);
    const many = await browse(shop, wire, await reviewed(shop, 'mug', spread(500, perDay)), 2);

    for (const [at, { sent }] of many.entries()) {
      expect(
        total(sent, (it) => it.rows),
        `The mug has 500 reviews and the vase 50, but its page ${at + 1} should fetch no more rows`,
      ).toBeLessThanOrEqual(total(few[at].sent, (it) => it.rows));
    }
  }
});

test('no page fetches a review’s body', async ({ shop, wire }) => {
  const mug = await reviewed(shop, 'mug', spread(45, 3), 'Holds tea. '.repeat(500));

  for (const { sent } of await browse(shop, wire, mug, 3)) {
    const bytes = total(sent, (it) => it.bytes);
    expect(bytes, 'A page of titles should take fewer bytes than one body').toBeLessThan(5500);
  }
});

test('Postgres reads little more than a page, early or late', async ({ shop, wire }) => {
  const mug = await reviewed(shop, 'mug', spread(1000));
  await reviewed(shop, 'vase', spread(1000, 1, -730));

  await expectFewRowsRead(shop, wire, mug, [1, 2, 10, 30, 50]);
});

test('a busy day does not make the first page cost more', async ({ shop, wire }) => {
  // Page 1 starts in a busy day. Page 17 starts among quiet ones, and runs into another.
  const ages = [...spread(300, 300), ...spread(300, 300, 30), ...spread(700)];

  await expectFewRowsRead(shop, wire, await reviewed(shop, 'mug', ages), [1, 17]);
});

const visit = scenario(async ({ shop }) => {
  const mug = await reviewed(shop, 'mug', spread(45, 30));
  const old = await newestFirst(shop, mug);
  async function readAll({ orm }) {
    const pages = [await reviewPage(orm.em.fork(), mug.id)];
    while (pages.at(-1).next !== null && pages.length < 5)
      pages.push(await reviewPage(orm.em.fork(), mug.id, pages.at(-1).next));
    return pages.flatMap((page) => page.reviews);
  }
  const insert = `insert into review (product_id, posted_on, title, body) values (?, ?, 'New', '')`;
  return {
    actors: { 'reads every page': readAll },
    others: {
      'posts a review': ({ em }) => em.execute(insert, [mug.id, '2025-01-03']),
      'posts one on a new day': ({ em }) => em.execute(insert, [mug.id, '2025-01-04']),
    },
    check({ calls: [ada], faults }) {
      if (ada.hasFailed && faults.length > 0) return;
      // A review that was posted meanwhile may be left out.
      const shown = ada.hasFailed ? ada.outcome : ada.outcome.filter((it) => it.title !== 'New');
      expect(shown, 'Every review should be shown once, newest first').toEqual(old);
    },
  };
});

test('wherever a read fails, no review goes missing', ({ sweep }) => sweep.everyFault(visit));

test('whenever a review is posted, the others are shown once', ({ sweep }) =>
  sweep.everyOverlap(visit, { faults: [] }));

test('however they fall, all reviews are shown once', async ({ shop, wire, checkProperty }) => {
  const ages = fc.array(fc.nat(6), { maxLength: 65, size: 'max' });
  const untidy = spread(65).map((n) => (n * 5) % 7);
  // In these, a day ends just where a page does.
  const flush = [spread(65, 20), spread(65, 40)];
  const examples = [[], spread(20), spread(21, 3), spread(40), spread(130, 130), untidy, ...flush];
  const tell = (ages) => `The reviews’ ages in days, by id, are [${ages}].`;

  await checkProperty(
    fc.property(ages, async (ages) => {
      await reviewed(shop, 'vase', ages);
      const mug = await reviewed(shop, 'mug', ages);

      const pages = await browse(shop, wire, mug, 9);

      const shown = pages.flatMap((page) => page.reviews);
      const due = await newestFirst(shop, mug);
      expect(shown.length, 'Every review should be shown, and only once').toBe(due.length);
      expect(shown, 'They should be newest first').toEqual(due);
      const sizes = pages.map((page) => page.reviews.length);
      const count = Math.max(1, Math.ceil(due.length / 20));
      const full = spread(count).map((at) => Math.min(20, due.length - 20 * at));
      expect(sizes, 'Pages should be full, and none should lead to an empty one').toEqual(full);
    }),
    { runs: 20, examples: examples.map((it) => [it]), tell },
  );
});
