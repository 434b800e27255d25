import MiniSearch from 'minisearch';
import { expect, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { courseRoot } from '../course/paths.ts';
import { solutionOf } from '../course/solution.ts';
import { failedSearches, keptSearches } from '../testing/searches.ts';
import { searchEntriesOf } from './search-entries.ts';
import { indexOptions, searchOptions, tokenize } from './search-settings.ts';

// The browser test repeats the kept searches on the built site, where the manual competes too.
const katas = loadCatalogue(courseRoot);
const index = new MiniSearch({ ...indexOptions, searchOptions });
for (const [page, entries] of Object.entries(searchEntriesOf(katas))) {
  for (const { anchor, titles, text } of entries) {
    const id = [`/${page.replace('.md', '.html')}`, anchor].filter(Boolean).join('#');
    index.add({ id, text, title: titles.at(-1), titles: titles.slice(0, -1) });
  }
}

test('each kept search finds its kata', () => {
  const searches = keptSearches().filter(({ finds }) =>
    katas.some(({ slug }) => slug === finds[0]),
  );

  expect(katas.filter(({ slug }) => !searches.some(({ finds }) => finds.includes(slug)))).toEqual(
    [],
  );
  expect(failedSearches(index, katas, searches)).toEqual([]);
});

test('each listed error finds its katas, even with a stack around it', () => {
  const stack = `at PostgreSqlConnection.execute (/app/node_modules/@mikro-orm/sql/AbstractSqlConnection.js:312:27)
    at async EntityManager.flush (C:\\app\\src\\orders\\orders.service.ts:41:5) at new Promise (<anonymous>)
    at process.processTicksAndRejections (node:internal/process/task_queues:105:5) at /app/src/worker.ts:9:1`;
  const searches = katas.flatMap((kata) =>
    solutionOf(kata).errors.flatMap(({ text }) =>
      [text, `Error: ${text} ${stack}`].map((search) => ({ search, finds: [kata.slug] })),
    ),
  );
  expect(failedSearches(index, katas, searches)).toEqual([]);
});

test('an error is no result for a sentence that merely shares words with it', () => {
  const found = index.search('my transaction is slow').map(({ id }) => id);
  expect(found.filter((id) => id.includes('#error-'))).toEqual([]);
});

test('every kata has the field’s words', () => {
  const bare = katas.filter(
    (it) => solutionOf(it).keywords.length < 5 || solutionOf(it).reports.length < 3,
  );
  expect(bare.map(({ slug }) => slug)).toEqual([]);
});

test('the browser reads a search as the index was read, with nothing but a function’s source', () => {
  // oxlint-disable-next-line typescript/no-implied-eval
  const inBrowser = new Function(`return ${tokenize.toString()}`)();
  const text = 'Requests froze; UniqueConstraintViolation isn’t rolled back (N+1)';
  expect(inBrowser(text, 'text')).toEqual(
    tokenize('UniqueConstraintViolation', 'text')
      .slice(0, 1)
      .concat(tokenize('request hangs unique constraint violations rollback n + 1', 'text')),
  );
});
