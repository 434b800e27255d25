import * as fc from 'fast-check';
import { expect } from 'vitest';
import { scenario, testWith } from '#fixtures';
import { entities } from './entities.ts';
import { reviewPage } from './reviews.ts';

const test = testWith({ entities });

const total = (items, valueOf) => items.reduce((sum, item) => sum + valueOf(item), 0);
const spread = (count, perDay = 1) =>
  Array.from({ length: count }, (_, at) => Math.floor(at / perDay));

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

/** Has Postgres run some pages' queries again, and counts the rows that their plans read. */
async function expectFewRowsRead(shop, wire, product, numbers) {
  const readBy = (step) => {
    const rows = step['Actual Rows'] + (step['Rows Removed by Filter'] ?? 0);
    const own = step['Relation Name'] ? rows * step['Actual Loops'] : 0;
    if (own > 0) wire.note(`plan: ${step['Node Type']} on ${step['Relation Name']}, ${own} rows`);
    return own + total(step.Plans ?? [], readBy);
  };
  await shop.sql('analyze review');
  const pages = await browse(shop, wire, product, numbers.at(-1));
  expect(pages.length, 'Every page should be within reach').toBe(numbers.at(-1));

  for (const number of numbers) {
    let read = 0;
    for (const { sql, parameters } of pages[number - 1].sent) {
      if (!/^\W*(select|with)/i.test(sql)) continue;
      const [row] = await shop.sql(`explain (analyze, format json) ${sql}`, parameters);
      read += readBy(row['QUERY PLAN'][0].Plan);
    }
    expect(read, `Postgres should read at most 100 rows for page ${number}`).toBeLessThanOrEqual(
      100,
    );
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
  await reviewed(
    shop,
    'vase',
    spread(1000).map((age) => age - 730),
  );

  await expectFewRowsRead(shop, wire, mug, [1, 2, 10, 30, 50]);
});

test('a busy day does not make the first page cost more', async ({ shop, wire }) => {
  const mug = await reviewed(shop, 'mug', [...spread(300, 300), ...spread(700)]);

  await expectFewRowsRead(shop, wire, mug, [1]);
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
  const postAged =
    (age) =>
    ({ orm }) =>
      orm.em.fork().execute(
        `insert into review (product_id, posted_on, title, body)
       values (?, date '2025-01-03' - ?::int, 'New', '')`,
        [mug.id, age],
      );
  return {
    actors: { 'reads every page': readAll },
    others: { 'posts a review': postAged(0), 'posts one on a new day': postAged(-1) },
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
      const full = spread(Math.ceil(due.length / 20) || 1).map((at) =>
        Math.min(20, due.length - 20 * at),
      );
      expect(sizes, 'Pages should be full, and none should lead to an empty one').toEqual(full);
    }),
    { runs: 20, examples: examples.map((it) => [it]), tell },
  );
});
