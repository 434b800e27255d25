import { counted } from '../basics/counted.ts';
import type { Course } from '../course/course.ts';
import { solutionOf } from '../course/solution.ts';
import { judge } from '../course/verdict.ts';
import { startServer } from '../postgres/server.ts';
import { kataSettings } from '../runner/settings.ts';
import { mutantsOf } from '../verify/mutants.ts';
import { Testbed } from '../verify/testbed.ts';
import { marks } from '../views/text.ts';
import { Meter } from './meter.ts';

/** Lists the mutants that pass. Whether one brings a fault back is for the author to judge. */
export async function mutate(course: Course, names: string[]): Promise<number> {
  const katas = names.length > 0 ? course.chooseMany(names) : course.katas;
  await using started = await startServer();
  const { testTimeout } = kataSettings;
  await using testbed = await Testbed.open(started.server, { testTimeout, bail: true });
  const meter = new Meter();
  const total = { mutants: 0, survivors: 0, inFix: 0 };
  let status = 0;

  for (const [at, kata] of katas.entries()) {
    meter.flash(`Mutating ${kata.slug} (${at + 1} of ${katas.length})`);
    const mutants = await mutantsOf(kata);
    // The solution goes last, to show that the mutants have left the shared workers sound.
    const solution = { name: 'solution', files: solutionOf(kata).files };
    const outcomes = await testbed.run(kata, [...mutants, solution]);
    const verdicts = outcomes.map((outcome) => judge(kata, outcome));
    meter.clear();

    const control = verdicts.at(-1);
    if (control?.failure) {
      const mark = control.status === 'failed' ? marks.failed : marks.unavailable;
      console.log(`${mark} ${kata.slug}: its solution does not pass. ${control.failure.sentence}`);
      if (control.status === 'failed') status = 1;
      continue;
    }
    const survivors = mutants.filter((_, index) => verdicts[index]?.status === 'passed');
    console.log(`${kata.slug}: ${survivors.length} of ${counted(mutants.length, 'mutant')} pass`);
    for (const { place, change, isInFix } of survivors) {
      console.log(`  ${isInFix ? '*' : ' '} ${place}  ${change}`);
    }
    total.mutants += mutants.length;
    total.survivors += survivors.length;
    total.inFix += survivors.filter(({ isInFix }) => isInFix).length;
  }
  console.log(
    `\n${total.survivors} of ${counted(total.mutants, 'mutant')} pass, ${total.inFix} of them in a fix (*)`,
  );
  return status;
}
