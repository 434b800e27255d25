import { expect, test } from 'vitest';
import { loadCatalogue } from './catalogue.ts';
import { findKata } from './naming.ts';
import { courseRoot } from './paths.ts';

const katas = ['parallel-context', 'parallel-savepoints', 'lost-update'].map((slug) => ({
  slug,
  track: '03-concurrency',
  release: 1,
}));

test.for([
  'lost-update',
  'LOST',
  'Lost Update',
  '03-concurrency/lost-update/',
  './katas/03-concurrency/lost-update/editor.test.ts',
  'C:\\Course\\Katas\\03-concurrency\\Lost-Update',
])('"%s" names a kata', (name) => {
  expect(findKata(katas, name).slug).toBe('lost-update');
});

test.for([
  ['parallel', /Choose from: parallel-context, parallel-savepoints\./],
  ['concurrency', /Choose from: .*lost-update/],
  ['lost-updtae', /Did you mean lost-update/],
  ['savepoints', /Did you mean parallel-savepoints/],
  ['paralel', /Did you mean parallel-context/],
  ['zebra', /kata -- list/],
  ['', /kata -- list/],
])('"%s" gets help', ([name, message]) => {
  expect(() => findKata(katas, name)).toThrow(message);
});

test.for([
  ['scope', 'scope-per-job'],
  ['con', 'connection-leak'],
  ['ch', 'chatty-saves'],
  ['e', 'escaped-transaction'],
  ['sh', 'shared-subscriber'],
  ['st', 'stale-settings'],
  ['scope-b', 'scope-bubbling'],
])('"%s" is %s, whatever later releases add', ([name, slug]) => {
  expect(findKata(loadCatalogue(courseRoot), name).slug).toBe(slug);
});
