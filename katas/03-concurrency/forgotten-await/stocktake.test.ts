import { expect } from 'vitest';
import { logUnhandled, outcomeOf, scenario, test, writes } from '#fixtures';
import { recordStocktake } from './stocktake.ts';

// Like the shop's server, these tests log an error that nobody handles, and carry on.
logUnhandled(test);

/** Products 1, 2, 3 and so on, with 10 of each on the books. */
const stockShelves = (shop, count = 3) =>
  shop.sql(`insert into product (name, stock) select 'Mug', 10 from generate_series(1, ${count})`);

const stockIn = async (shop) => (await shop.all('product')).map((it) => it.stock);

/** Uploads a sheet, and gives "2 saved" or the error. Each line, and the end, waits for `arrival`. */
async function upload(shop, wire, lines, arrival = async () => {}) {
  async function* sheet() {
    for (const line of lines) {
      await arrival();
      if (line instanceof Error) throw line;
      yield line;
    }
    await arrival();
  }
  const work = recordStocktake(shop.newContext(), sheet());
  const answer = await outcomeOf(work.then((counts) => `${counts} saved`));
  wire.note(`the warehouse is told "${answer}"`);
  return answer;
}

test('the counts on a sheet reach the database', async ({ shop, wire }) => {
  await stockShelves(shop);

  const answer = await upload(shop, wire, ['1,4', '2,0']);
  await wire.settled();

  expect(answer, 'The sheet had two counts').toBe('2 saved');
  expect(await stockIn(shop), 'The first two products were counted').toEqual([4, 0, 10]);
});

test('the warehouse is answered when its count is saved', async ({ shop, wire }) => {
  await stockShelves(shop);
  const write = wire.holdNext(writes('product'));

  const answer = upload(shop, wire, ['1,4']);
  await write.reached;
  const before = await wire.finishedOrBlocked(answer);
  wire.note('only now does the write reach Postgres');
  write.release();
  await wire.settled();
  const after = await wire.finishedOrBlocked(answer);

  expect(before, 'The warehouse should get no answer until its count is saved').toBe('blocked');
  expect(after, 'Once the count is saved, there is nothing more to wait for').toBe('finished');
});

test('a long sheet fails at a bad line, and is saved once corrected', async ({ shop, wire }) => {
  await stockShelves(shop, 234);
  const counts = Array.from({ length: 233 }, (_, at) => (at % 3) * 5);
  const lines = counts.map((count, at) => `${at + 1},${count}`).toReversed();

  // Two lines are bad, so that one is free to fail whichever write is the slow one.
  const slow = wire.holdNext(writes('product'));
  const first = upload(shop, wire, lines.toSpliced(1, 2, '232,-3', '231,-3'));
  const meanwhile = await wire.finishedOrBlocked(first);
  const other = upload(shop, wire, ['234,7']);
  const isAnswered = (await wire.finishedOrBlocked(other)) === 'finished';
  const isSaved = (await shop.get('product', 234)).stock === 7;
  slow.release();
  expect(meanwhile, 'The answer should wait for a write that is under way').toBe('blocked');
  expect(isAnswered, 'Another upload should be answered once it is saved').toBe(isSaved);
  expect(await first, 'A -3 should fail the upload').toMatch(/^failed: .*stock_not_negative/s);
  expect(await other, 'The other sheet was in order').toBe('1 saved');

  expect(await upload(shop, wire, lines), 'The sheet is now in order').toBe('233 saved');
  expect(await stockIn(shop), 'Every count should be saved').toEqual([...counts, 7]);
  expect(await upload(shop, wire, []), 'An empty sheet has no counts').toBe('0 saved');
});

const isWrite = ({ statement: it }) => it && (writes()(it) || /^commit/i.test(it.sql));
const errorOf = { error: 'disk full', outside: 'the sheet fails', cut: 'failed' };

const stocktake = scenario(async ({ shop, wire, oneOf, outside }) => {
  await stockShelves(shop);
  const [lines, flaw] = oneOf({
    '': [['1,4', '2,0']],
    'Ada’s first count is -3': [['1,-3', '2,0'], 'stock_not_negative'],
    'Ada’s second line is for an unknown product': [['1,4', '99,4'], 'no product 99'],
    'Ada’s second line is "lots"': [['1,4', 'lots'], '"lots" is not'],
    'Ada’s sheet breaks off after a line': [['1,4', new Error('broken off')], 'broken off'],
  });

  return {
    actors: { 'uploads two counts': () => upload(shop, wire, lines, () => outside('the sheet')) },
    others: {
      'uploads one count': () => upload(shop, wire, ['3,7']),
      'counts the same shelves backwards': () => upload(shop, wire, ['2,0', '1,4']),
    },
    async check({ calls, afterAnswer }) {
      const late = afterAnswer.filter(isWrite).map(({ name }) => name);
      expect(late, 'No write should still be under way at the answer').toEqual([]);

      const stock = await stockIn(shop);
      for (const { name, does, outcome, faults } of calls) {
        const isOne = does === 'uploads one count';
        const [counts, saved] = isOne ? [[7], [stock[2]]] : [[4, 0], stock.slice(0, 2)];
        const flaws = name === 'Ada' && flaw ? [flaw] : [];
        const errors = [...flaws, ...faults.map(({ kind }) => errorOf[kind])];
        const mustFail = flaws.length > 0 || faults.some(({ kind }) => kind === 'outside');
        if (mustFail || (errors.length > 0 && outcome.startsWith('failed'))) {
          expect(outcome, `${name} should get the error`).toMatch(new RegExp(errors.join('|')));
        } else {
          expect(outcome, `${name}’s sheet was in order`).toBe(`${counts.length} saved`);
          expect(saved, `${name} was told that every count is saved`).toEqual(counts);
        }
      }
    },
  };
});

test('whatever fails, the upload fails with that error', ({ sweep }) =>
  sweep.everyFault(stocktake, { faults: ['error', 'outside', 'cut'] }));

test('whichever step is slow, the answer is true and final', ({ sweep }) =>
  sweep.everyOverlap(stocktake));
