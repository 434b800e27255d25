import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../testing/scratch.ts';
import { builtInAgendas, loadAgenda } from './agenda.ts';
import { loadCatalogue } from './catalogue.ts';
import { writeText } from './files.ts';
import { courseRoot } from './paths.ts';
import { teachingNotesOf } from './teaching.ts';

const katas = loadCatalogue(courseRoot);

function agendaOf(text) {
  const file = join(scratchFolder(), 'mine.yaml');
  writeText(file, text);
  return loadAgenda(courseRoot, katas, file);
}

test.for([
  ['90-minutes', [90]],
  ['half-day', [240]],
  ['nest-half-day', [240]],
  ['two-days', [480, 480]],
])('%s fits its time, and every kata in it has teaching notes', ([name, budgets]) => {
  const agenda = loadAgenda(courseRoot, katas, name);
  const lengths = agenda.sessions.map(({ slots }) =>
    slots.reduce((sum, slot) => sum + slot.minutes, 0),
  );

  expect(builtInAgendas(courseRoot)).toContain(name);
  expect(lengths).toHaveLength(budgets.length);
  for (const [at, budget] of budgets.entries()) {
    expect(lengths[at]).toBeLessThanOrEqual(budget);
    expect(lengths[at]).toBeGreaterThan(budget * 0.85);
  }
  expect(agenda.katas.filter((kata) => !teachingNotesOf(kata)).map((kata) => kata.slug)).toEqual(
    [],
  );
});

test('times add up from the katas’ own', () => {
  const agenda = agendaOf(
    'steps: [multi-save-retry, demo: captive-dependency, break: 10, { talk: Bye, minutes: 1 }]',
  );
  expect(agenda.katas.map((kata) => kata.slug)).toEqual(['multi-save-retry', 'captive-dependency']);
  expect(agenda.minutes).toBe(2 + agenda.katas[0].minutes + 3 + 6 + 10 + 1);
});

test('a review is of a kata or a track, and adds no kata to the agenda', () => {
  const agenda = agendaOf('steps: [captive, review: oversold, { review: 04, minutes: 7 }]');
  expect(agenda.katas.map((kata) => kata.slug)).toEqual(['captive-dependency']);
  expect(agenda.sessions[0].slots.slice(1)).toEqual([
    { kind: 'review', of: 'oversold-stock', minutes: 10 },
    { kind: 'review', of: '04-pooling', minutes: 7 },
  ]);
});

test('a plain list is an agenda, however it was saved', () => {
  const agenda = agendaOf('\uFEFF- Multi-Save-Retry\r\n- captive\r\n- multi-save-retry\r\n');
  expect(agenda.katas.map((kata) => kata.slug)).toEqual(['multi-save-retry', 'captive-dependency']);
});

test.for([
  [
    '- captive-dependency\n- paralel-context',
    /Step 2 .*"paralel-context".\nDid you mean parallel-context\?/,
  ],
  ['- { talk: Hello }', /step 1: a step is a slug/],
  ['- captive\n- review: nothing', /Step 2 .*no kata "nothing"/],
  ['stpes: []', /stpes/],
  ['version: 2\nsteps: [captive]', /only version 1/],
  ['captive-dependency\nparallel-context', /is not a list/],
  ['title: Caf\uFFFD', /not UTF-8/],
  ['steps: [', /is not YAML/],
  ['', /has no katas/],
])('%j is refused, with the reason', ([text, message]) => {
  expect(() => agendaOf(text)).toThrow(message);
});

test('an unknown agenda gets the names of those there are', () => {
  expect(() => loadAgenda(courseRoot, katas, '90')).toThrow(/one of: 90-minutes/);
});
