import cliTruncate from 'cli-truncate';
import type { Course } from '../course/course.ts';
import type { KataProgress } from '../course/progress.ts';
import { marks, olderPassesNote, pageWidth, styled } from '../views/text.ts';

export function list(course: Course, { json }: { json?: boolean }): number {
  const entries = course.progress.ofEach(course.katas);
  const older = course.progress.passedOnOlderTests(course.katas).map(({ slug }) => slug);
  const rows = course.katas.map(({ slug, track, title, dir }, at) => ({
    slug,
    track,
    title,
    dir,
    status: entries[at]?.status ?? 'pending',
    olderTests: older.includes(slug) || undefined,
    review: reviewScoreOf(entries[at]),
    ownTest: entries[at]?.ownTest,
  }));
  if (json) {
    console.log(JSON.stringify(rows, null, 2));
    return 0;
  }

  const slugWidth = Math.max(...rows.map((row) => row.slug.length));
  for (const [track, katas] of Map.groupBy(rows, (row) => row.track)) {
    console.log(styled('bold', track));
    for (const { slug, title, status, olderTests, review, ownTest } of katas) {
      const mark = olderTests ? marks.older : marks[status];
      const scores = [
        review && `  review ${review.correct}/${review.answered}`,
        ownTest && `  test ${ownTest.caught}/${ownTest.total}`,
      ].join('');
      const row = `  ${mark} ${slug.padEnd(slugWidth)}  ${title}`;
      console.log(
        cliTruncate(row, Math.max(8, pageWidth() - scores.length)) + styled('dim', scores),
      );
    }
  }
  const passed = rows.filter(({ status }) => status === 'passed').length;
  console.log(`\n${passed} of ${rows.length} passed`);
  if (older.length > 0) console.log(olderPassesNote(older.length, pageWidth()));
  return 0;
}

function reviewScoreOf(entry?: KataProgress): { correct: number; answered: number } | undefined {
  const answers = Object.values(entry?.reviews ?? {});
  const correct = answers.filter((it) => it === 'correct').length;
  return answers.length > 0 ? { correct, answered: answers.length } : undefined;
}
