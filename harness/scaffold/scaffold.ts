import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { SetupError } from '../basics/setup-error.ts';
import { type Kata, loadKata } from '../course/catalogue.ts';
import { listFolders, readFiles, writeText } from '../course/files.ts';
import { kataPaths, recordStarter, shopPath } from '../course/starters.ts';

/** Writes a small kata that passes `verify`, for an author to turn into a real one. */
export function scaffold(root: string, katas: readonly Kata[], name: string): Kata {
  const { track, slug } = placeOf(root, name);
  const path = `${track}/${slug}`;
  const orders = katas.filter((kata) => kata.track === track).map((kata) => kata.order);
  const fields = { slug, title: titleOf(slug), order: String(Math.max(0, ...orders) + 1) };
  const fill = (text: string): string =>
    text.replace(/__(slug|title|order)__/g, (_, field: keyof typeof fields) => fields[field]);

  for (const [template, tree] of [
    ['kata', 'katas'],
    ['solution', 'solutions'],
  ] as const) {
    for (const [file, text] of Object.entries(readFiles(join(import.meta.dirname, template)))) {
      writeText(join(root, tree, path, fill(file).replace(/\.template$/, '')), fill(text));
    }
  }
  const trackReadme = join(root, 'katas', track, 'README.md');
  if (!existsSync(trackReadme)) writeText(trackReadme, `# ${titleOf(track.slice(3))}\n`);
  recordStarter(root, path);
  return loadKata(root, path);
}

function placeOf(root: string, name: string): { track: string; slug: string } {
  const [, given, slug] = /^([a-z\d-]+)[\\/]([a-z][a-z\d]*(?:-[a-z\d]+)*)$/.exec(name) ?? [];
  if (!given || !slug) {
    throw new SetupError(
      `"${name}" is not <track>/<slug>.`,
      'Use lower case and hyphens, as in 03-concurrency/double-booking.',
    );
  }
  const tracks = listFolders(join(root, 'katas')).filter((folder) => folder !== shopPath);
  const track = tracks.find((it) => it === given || it.slice(3) === given) ?? given;
  const isNew = !tracks.includes(track);
  if (
    isNew &&
    (!/^\d\d-[a-z]/.test(track) || tracks.some((it) => it.startsWith(track.slice(0, 3))))
  ) {
    throw new SetupError(
      `There is no track "${given}".`,
      `Use one of ${tracks.join(', ')}, or start a new one with a number of its own, as in 20-caching.`,
    );
  }
  const paths = [shopPath, ...kataPaths(root, 'katas'), ...kataPaths(root, 'solutions')];
  const taken = paths.find((path) => path.split('/').at(-1) === slug);
  if (taken) throw new SetupError(`${taken} already exists.`, 'Choose another slug.');
  return { track, slug };
}

function titleOf(slug: string): string {
  return slug.charAt(0).toUpperCase() + slug.slice(1).replaceAll('-', ' ');
}
