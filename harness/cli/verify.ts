import { counted } from '../basics/counted.ts';
import type { Course } from '../course/course.ts';
import { editedFiles } from '../course/starters.ts';
import { startServer } from '../postgres/server.ts';
import { proveInLanes } from '../verify/lanes.ts';
import type { Proof } from '../verify/verify.ts';
import { indented, marks, styled, tally } from '../views/text.ts';
import { Meter } from './meter.ts';

export async function verify(course: Course, names: string[]): Promise<number> {
  const katas = names.length > 0 ? course.chooseMany(names) : course.katas;
  await using started = await startServer();
  const meter = new Meter();
  let failed = 0;
  let unavailable = 0;

  meter.flash(`Verifying ${counted(katas.length, 'kata')}`);
  const jobs = katas.map((kata, at) => ({ kata, at }));
  await proveInLanes(started.server, jobs, 2, (proof, { at }) => {
    meter.clear();
    console.log(proofView(proof));
    if (proof.objections.length > 0) failed++;
    if (proof.unavailable) unavailable++;
    meter.flash(`Verified ${at + 1} of ${katas.length}`);
  });
  meter.clear();
  console.log(`\n${tally(katas.length, failed, unavailable)} (PostgreSQL: ${started.server.kind})`);
  return failed > 0 ? 1 : 0;
}

export function proofView({ kata, outcomes, objections, unavailable }: Proof): string {
  if (unavailable) return `${marks.unavailable} ${kata.slug}: not verified. ${unavailable}`;
  const count = (kind: string): number =>
    [...outcomes.keys()].filter((name) => name.startsWith(kind)).length;
  const summary =
    `the starter fails, ${counted(count('also/') + 1, 'fix passes', 'fixes pass')}, ` +
    `${count('wrong/')} wrong ones are caught`;
  const lines =
    objections.length > 0
      ? [`${marks.failed} ${kata.slug}`, ...objections.map((objection) => indented(objection))]
      : [`${marks.passed} ${kata.slug}: ${summary}`];
  if (editedFiles(kata.root, kata.path, kata.starter).length > 0) {
    lines.push(styled('dim', '  This is about the original. Your edits in katas/ were not run.'));
  }
  return lines.join('\n');
}
