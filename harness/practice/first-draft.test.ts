import { expect, inject, test } from 'vitest';
import { loadCatalogue } from '../course/catalogue.ts';
import { courseRoot } from '../course/paths.ts';
import { Testbed } from '../verify/testbed.ts';
import { failuresIn } from '../verify/trials.ts';
import { firstDraftOf } from './first-draft.ts';

test('every kata’s first draft asserts nothing, and runs on its starter', async () => {
  await using testbed = await Testbed.open(inject('postgres'));
  const flaws = [];
  for (const kata of loadCatalogue(courseRoot)) {
    const draft = firstDraftOf(kata);
    const [outcome] = await testbed.run(kata, [
      { name: 'draft', files: { [kata.testFile]: draft } },
    ]);

    if (/\bexpect(\.fail)?\(|\bsweep\./.test(draft)) flaws.push(`${kata.slug}: it asserts`);
    if (outcome.tests[0]?.state !== 'passed') flaws.push(`${kata.slug}: it does not pass`);
    flaws.push(...failuresIn(outcome).map(({ sentence }) => `${kata.slug}: ${sentence}`));
  }
  expect(flaws).toEqual([]);
}, 600_000);
