import { join } from 'node:path';
import type { Kata } from '../course/catalogue.ts';
import { readTextIfAny } from '../course/files.ts';
import { bodyOf } from '../course/front-matter.ts';
import { otherStacks, solutionOf } from '../course/solution.ts';
import { errorEntriesOf } from './error-entries.ts';
import { blocks, disclosure, escaped, inline, page } from './markup.ts';

export interface Track {
  folder: string;
  title: string;
  text: string;
  katas: Kata[];
}

export function tracksOf(katas: readonly Kata[]): Track[] {
  return [...Map.groupBy(katas, (kata) => kata.track)].map(([folder, members]) => {
    const readme = readTextIfAny(join(members[0]?.root ?? '', 'katas', folder, 'README.md')) ?? '';
    return {
      folder,
      title: /^# (.+)/m.exec(readme)?.[1] ?? folder,
      text: bodyOf(readme),
      katas: members,
    };
  });
}

export function linkTo(kata: Kata): string {
  return `[${escaped(kata.title)}](/katas/${kata.slug})`;
}

function listOf(katas: readonly Kata[]): string {
  return katas
    .map((kata) => `1. ${linkTo(kata)} (${kata.minutes} min). ${inline(kata.symptom)}`)
    .join('\n');
}

export function trackPage({ title, text, katas }: Track): string {
  return page(title, {}, blocks(text, '## Katas', listOf(katas)));
}

export function coursePage(tracks: readonly Track[]): string {
  const sections = tracks.map(({ folder, title, katas }) =>
    blocks(`## [${title}](/tracks/${folder})`, listOf(katas)),
  );
  return page('All katas', { search: false }, blocks(...sections));
}

export function symptomsPage(tracks: readonly Track[]): string {
  const causeOf = (kata: Kata): string => `${linkTo(kata)}: ${inline(solutionOf(kata).lesson)}`;
  const errors = errorEntriesOf(tracks.flatMap((track) => track.katas));
  const bySource = [...Map.groupBy(errors, ({ from }) => from)].map(([from, entries]) =>
    blocks(
      `### From ${from}`,
      otherStacks.some((it) => it === from) &&
        `These are ${from}’s own words for the same faults. No kata shows them.`,
      ...entries.map(({ text, anchor, katas }) => {
        const causes = katas.map((kata) => `- ${causeOf(kata)}`).join('\n');
        return disclosure(text, causes, 'symptom error-text', anchor);
      }),
    ),
  );
  const byTrack = tracks.map(({ title, katas }) =>
    blocks(
      `### ${title}`,
      ...katas.map((kata) =>
        disclosure(kata.symptom.replaceAll('`', ''), causeOf(kata), 'symptom'),
      ),
    ),
  );
  return page(
    'Symptom index',
    { outline: [2, 3] },
    blocks(
      'Find what you are seeing, and open it for the likely cause and the kata that recreates it. The cause gives that kata away.',
      '## By error message',
      'Those from the libraries that the katas use are checked against real runs. The search takes a whole pasted error.',
      ...bySource,
      '## By what goes wrong',
      'Most of these faults raise no error at all.',
      ...byTrack,
    ),
  );
}
