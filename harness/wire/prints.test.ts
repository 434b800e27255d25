import { expect, test } from 'vitest';
import { printLimits } from './prints.ts';
import { Recording, limits } from './recording.ts';
import { stepsOf } from './steps.ts';
import { renderTimeline } from './timeline.ts';

const linesOf = (recording) =>
  renderTimeline(stepsOf(recording.story), 40)
    .split('\n')
    .map((line) => line.slice(2));

test('a print stands in its place, whole, with its layout and without its colours', () => {
  const recording = new Recording();
  recording.add({ kind: 'note', text: 'before' });
  recording.print(`{\n  id: \u001B[33m1\u001B[39m\n}\n`);
  recording.print('x'.repeat(50));
  recording.add({ kind: 'note', text: 'after' });

  expect(linesOf(recording)).toEqual([
    '· before',
    '» {',
    '»   id: 1',
    '» }',
    `» ${'x'.repeat(36)}`,
    `  ${'x'.repeat(14)}`,
    '· after',
  ]);
});

test('a print in the middle of a long story is kept', () => {
  const recording = new Recording();
  for (let at = 0; at < 200; at++) {
    if (at === 100) recording.print('here');
    recording.add({ kind: 'note', text: `step ${at}` });
  }
  expect(linesOf(recording).slice(19, 24)).toEqual([
    '· step 19',
    '· 80 more steps',
    '» here',
    '· 70 more steps',
    '· step 170',
  ]);
});

test('a flood of prints keeps its ends, and crowds out no statement', () => {
  const recording = new Recording();
  for (let at = 1; at <= 2 * limits.firstEvents; at++) recording.print(`line ${at}`);
  const lines = linesOf(recording);

  expect(recording.isComplete).toBe(true);
  expect(lines).toHaveLength(printLimits.first + 1 + printLimits.last);
  expect([lines[0], lines[printLimits.first], lines.at(-1)]).toEqual([
    '» line 1',
    '» (8800 more prints are left out)',
    '» line 9000',
  ]);
});

test('one huge print is cut, and says so', () => {
  const recording = new Recording();
  recording.print(Array.from({ length: 1000 }, (_, at) => at).join('\n'));
  expect(linesOf(recording).slice(-2)).toEqual(['» 59', '» (940 more lines)']);
});
