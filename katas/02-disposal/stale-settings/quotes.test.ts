import * as fc from 'fast-check';
import { expect } from 'vitest';
import { reads, scenario, testWith } from '#fixtures';
import { Product } from '../../shop/entities.ts';
import { Setting } from './entities.ts';
import { openQuotes } from './quotes.ts';

const test = testWith({ entities: [Product, Setting] });

const usualFile = { vatPercent: 20, packingFee: 100 };
const [before, after] = [{ vatPercent: 10 }, { vatPercent: 25, packingFee: 200 }];
const inWords = (values) => Object.entries(values).flat().join(' ') || 'nothing';

/** Stocks products at 1000 before VAT, and starts the service. Postage is 400 an item. */
async function start(shop, wire, overrides, { file = usualFile, outside } = {}) {
  /** Makes the table hold just these rows, as the back office would. */
  async function override(values) {
    wire.note(`the back office overrides ${inWords(values)}`);
    await shop.sql('delete from setting where name <> all ($1)', [Object.keys(values)]);
    const upsert = `insert into setting (name, value) values ($1, $2)
                    on conflict (name) do update set value = $2`;
    for (const row of Object.entries(values)) await shop.sql(upsert, row);
  }
  await shop.sql(`insert into product (name) select 'Mug' from generate_series(1, 120)`);
  await override(overrides);
  wire.note('the service starts');
  const quote = await openQuotes(shop.orm, { ...file }, async (items) => {
    await outside?.('the carrier');
    return 400 * items;
  });
  return { override, quote: (items = 1) => quote(Array.from(Array(items), (_, at) => at + 1)) };
}

function quoteUnder(overrides, items = 1, file = usualFile) {
  const { vatPercent, packingFee } = { ...file, ...overrides };
  const withVat = (net) => (net * (100 + vatPercent)) / 100;
  return { goods: withVat(1000 * items), delivery: withVat(400 * items + packingFee) };
}

test('the table overrides the file, and the file gives the rest', async ({ shop, wire }) => {
  const { quote } = await start(shop, wire, { vatPercent: 10 });
  const priced = { goods: 1100, delivery: 550 };

  expect(await quote(), 'VAT is the table’s 10%, and packing the file’s 100').toEqual(priced);
});

test('a changed setting applies to the next quote', async ({ shop, wire }) => {
  const { quote } = await start(shop, wire, { vatPercent: 10 });
  wire.note('Ada asks for a quote');
  await quote();

  await shop.change('setting', 1, { value: 25 });
  wire.note('Ben asks for a quote');
  const { goods } = await quote();

  expect(goods, 'VAT is now 25%, so a mug at 1000 should cost Ben 1250').toBe(1250);
});

test('a slow quote does not bring the old settings back', async ({ shop, wire }) => {
  const { quote, override } = await start(shop, wire, before);

  const oldSettings = wire.holdNextReply(reads('setting'));
  const ada = quote();
  await wire.finishedOrBlocked(ada);
  await override(after);
  const products = wire.holdNextReply(reads('product'));
  const ben = quote();
  await wire.finishedOrBlocked(ben);
  oldSettings.release();
  await wire.finishedOrBlocked(ada);
  products.release();

  await wire.finished(ada, 'Ada should get her quote');
  expect(await wire.finished(ben), 'Ben asked after the change').toEqual(quoteUnder(after));
});

/** The service has quoted under other settings before. The last of several callers changes them. */
const quotes = scenario(async ({ shop, wire, callers, outside }) => {
  const { quote, override } = await start(shop, wire, { packingFee: 0 }, { outside });
  await quote();
  await override(before);

  return {
    actors: { 'asks for a quote': () => quote() },
    others: { 'changes the settings, and asks': () => override(after).then(() => quote()) },
    check({ calls, held, hasWaited }) {
      const isAtCarrier = held[0]?.isOutside;
      // A crowd that is held at a statement fills the pool, whatever the code does.
      const isHeldUp = hasWaited && (isAtCarrier || callers.length === 2);
      expect(isHeldUp, 'No quote should wait for another').toBe(false);

      const early = isAtCarrier || callers.length === 1 ? [before] : [before, after];
      for (const { name, does, outcome, hasFailed, faults } of calls) {
        if (hasFailed && faults.length > 0) continue;
        const right = (does.startsWith('asks') ? early : [after]).map((it) => quoteUnder(it));
        expect(outcome, `${name}’s quote should use the settings at its start`).deep.oneOf(right);
      }
    },
    async afterwards() {
      await override({});
      expect(await quote(), 'The rows are gone, so the file applies').toEqual(quoteUnder({}));
    },
  };
});

test('whatever fails, no quote uses the wrong settings', ({ sweep }) =>
  sweep.everyFault(quotes, { upTo: 2 }));

test('however long a failure lasts, no quote guesses', ({ sweep }) =>
  sweep.everyLastingFault(quotes, { faults: ['error', 'deadlock'] }));

test('a quote under way keeps the settings that it began with', ({ sweep }) =>
  sweep.everyOverlap(quotes));

test('quotes that wait for the carrier hold up no other', ({ sweep }) =>
  sweep.crowd(quotes, { size: 30 }));

test('a basket of any size follows the table', async ({ shop, wire, checkProperty }) => {
  const values = { vatPercent: fc.constantFrom(0, 10, 25), packingFee: fc.constantFrom(0, 200) };
  const table = fc.record(values, { requiredKeys: [], noNullPrototype: true });
  const file = { vatPercent: 5, packingFee: 300 };
  const comeAndGo = [{ packingFee: 0 }, { vatPercent: 0 }, after, { vatPercent: 25 }, {}];
  const swapped = [0, 100, 0].map((it) => ({ vatPercent: it, packingFee: 100 - it }));

  await checkProperty(
    fc.property(fc.array(table, { minLength: 1, maxLength: 3 }), async (tables) => {
      const { quote, override } = await start(shop, wire, before, { file });
      const readsSoFar = () => wire.statements(reads('setting')).length;

      for (const overrides of tables) {
        await override(overrides);
        const counts = [];
        for (const items of [1, 120]) {
          const earlier = readsSoFar();
          const right = quoteUnder(overrides, items, file);
          expect(await quote(items), 'A row applies, or else the file does').toEqual(right);
          counts.push(readsSoFar() - earlier);
        }
        expect(counts[1], '120 items should need no more reads than one').at.most(counts[0]);
      }
    }),
    {
      runs: 6,
      examples: [[comeAndGo], [swapped]],
      tell: (tables) => `The back office overrides ${tables.map(inWords).join(', then ')}.`,
    },
  );
});
