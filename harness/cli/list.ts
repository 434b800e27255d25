import cliTruncate from 'cli-truncate';
import type { Course } from '../course/course.ts';
import { marks, olderPassesNote, pageWidth, styled } from '../views/text.ts';

export function list(course: Course, { json }: { json?: boolean }): number {
  const statuses = course.progress.statuses(course.katas);
  const older = course.progress.passedOnOlderTests(course.katas).map(({ slug }) => slug);
  const rows = course.katas.map(({ slug, track, title, dir }, at) => ({
    slug,
    track,
    title,
    dir,
    status: statuses[at] ?? 'pending',
    olderTests: older.includes(slug) || undefined,
  }));
  if (json) {
    console.log(JSON.stringify(rows, null, 2));
    return 0;
  }

  const slugWidth = Math.max(...rows.map((row) => row.slug.length));
  for (const [track, katas] of Map.groupBy(rows, (row) => row.track)) {
    console.log(styled('bold', track));
    for (const { slug, title, status, olderTests } of katas) {
      const mark = olderTests ? marks.older : marks[status];
      console.log(cliTruncate(`  ${mark} ${slug.padEnd(slugWidth)}  ${title}`, pageWidth()));
    }
  }
  const passed = statuses.filter((status) => status === 'passed').length;
  console.log(`\n${passed} of ${rows.length} passed`);
  if (older.length > 0) console.log(olderPassesNote(older.length, pageWidth()));
  return 0;
}
