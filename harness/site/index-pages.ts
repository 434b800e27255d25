import { join } from 'node:path';
import type { Kata } from '../course/catalogue.ts';
import { readTextIfAny } from '../course/files.ts';
import { bodyOf } from '../course/front-matter.ts';
import { errorSources, solutionOf } from '../course/solution.ts';
import { blocks, disclosure, escaped, inline, page, spoiler } from './markup.ts';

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
  const errors = tracks
    .flatMap((track) => track.katas)
    .flatMap((kata) => solutionOf(kata).errors.map((error) => ({ ...error, kata })));

  const bySource = [...Map.groupBy(errors, ({ from }) => from)]
    .sort(([a], [b]) => errorSources.indexOf(a) - errorSources.indexOf(b))
    .map(([from, ofSource]) =>
      blocks(
        `### From ${from}`,
        ...[...Map.groupBy(ofSource, ({ text }) => text)].map(([text, cases]) =>
          disclosure(
            text,
            spoiler(cases.map(({ kata }) => `- ${causeOf(kata)}`).join('\n')),
            'symptom error-text',
          ),
        ),
      ),
    );
  const byTrack = tracks.map(({ title, katas }) =>
    blocks(
      `### ${title}`,
      ...katas.map((kata) =>
        disclosure(kata.symptom.replaceAll('`', ''), spoiler(causeOf(kata)), 'symptom'),
      ),
    ),
  );
  return page(
    'Symptom index',
    { outline: [2, 3] },
    blocks(
      'Find what you are seeing, and open it for the likely cause and the kata that recreates it. The cause gives that kata away.',
      '## By error message',
      'Each occurs in a run of its kata, apart from those under EF Core, Npgsql and .NET. They are the counterparts there, and have not been run here.',
      ...bySource,
      '## By what goes wrong',
      'Most of these faults raise no error at all.',
      ...byTrack,
    ),
  );
}
