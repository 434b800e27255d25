import { counted } from '../basics/counted.ts';
import type { Course } from '../course/course.ts';
import { startServer } from '../postgres/server.ts';
import { recordFailures, recordsOf } from '../verify/record.ts';
import { Testbed } from '../verify/testbed.ts';

export async function record(
  course: Course,
  names: string[],
  { check }: { check?: boolean },
): Promise<number> {
  const katas = names.length > 0 ? course.chooseMany(names) : course.katas;
  const due = katas.map(recordsOf).filter(({ unrecorded }) => unrecorded.length > 0);
  if (due.length === 0) {
    console.log('Every wrong fix has a current record of its failure.');
    return 0;
  }
  if (check) {
    const slugs = due.map(({ kata }) => kata.slug).join(', ');
    console.error(`Wrong fixes have changed, or their tests have, in: ${slugs}.`);
    console.error('Run "npm run kata -- record".');
    return 1;
  }

  await using started = await startServer();
  await using testbed = await Testbed.open(started.server);
  for (const records of due) {
    await recordFailures(testbed, records);
    console.log(`${records.kata.slug}: recorded ${counted(records.unrecorded.length, 'failure')}`);
  }
  return 0;
}
