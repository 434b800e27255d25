/** Writes the pages that are made from the katas. The site's configuration runs it before each build. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../basics/setup-error.ts';
import { builtInAgendas, loadAgenda } from '../course/agenda.ts';
import { loadCatalogue } from '../course/catalogue.ts';
import { writeFiles } from '../course/files.ts';
import { courseRoot } from '../course/paths.ts';
import { coursePage, symptomsPage, trackPage, tracksOf } from './index-pages.ts';
import { kataPage } from './kata-page.ts';
import { recordingsOf } from './recordings.ts';
import { deckOf, reviewPage } from './review-page.ts';
import { runFigure } from './run-figure.ts';
import { runSheet } from './run-sheet.ts';
import { type SearchEntry, searchEntriesOf } from './search-entries.ts';

export interface Link {
  text: string;
  link: string;
}

/** What the sidebar and the search need to know of the generated pages. */
export interface Contents {
  tracks: (Link & { items: Link[] })[];
  runSheets: Link[];
  search: Record<string, SearchEntry[]>;
}

async function generate(root: string): Promise<void> {
  const katas = loadCatalogue(root);
  const tracks = tracksOf(katas);
  const recordings = await recordingsOf(katas);
  const agendas = builtInAgendas(root).map((name) => ({
    name,
    agenda: loadAgenda(root, katas, name),
  }));
  const contents: Contents = {
    tracks: tracks.map((track) => ({
      text: track.title,
      link: `/tracks/${track.folder}`,
      items: track.katas.map((kata) => ({ text: kata.title, link: `/katas/${kata.slug}` })),
    })),
    runSheets: agendas
      .toSorted((a, b) => a.agenda.minutes - b.agenda.minutes)
      .map(({ name, agenda }) => ({
        text: `Run sheet: ${agenda.title}`,
        link: `/workshop/${name}`,
      })),
    search: searchEntriesOf(katas),
  };

  const files: Record<string, string> = {
    'contents.json': JSON.stringify(contents),
    'katas/index.md': coursePage(tracks),
    'symptoms.md': symptomsPage(tracks),
    'review.md': reviewPage(tracks),
  };
  for (const track of tracks) files[`tracks/${track.folder}.md`] = trackPage(track);
  for (const { name, agenda } of agendas) files[`workshop/${name}.md`] = runSheet(name, agenda);
  for (const kata of katas) {
    files[`reviews/${kata.slug}.json`] = JSON.stringify(deckOf(kata));
    const recording = recordings.get(kata.slug);
    if (!recording) continue;
    files[`katas/${kata.slug}.md`] = kataPage(kata, recording);
    files[`runs/${kata.slug}.html`] = runFigure(kata, recording, 'broken', 'contexts');
  }

  const folder = join(root, 'docs', 'generated');
  rmSync(folder, { recursive: true, force: true });
  writeFiles(folder, files);
}

try {
  await generate(courseRoot);
} catch (error) {
  console.error(error instanceof SetupError ? error.message : error);
  process.exitCode = 2;
}
