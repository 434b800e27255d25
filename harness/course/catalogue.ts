import { hash } from 'node:crypto';
import { z } from 'zod';
import { SetupError } from '../basics/setup-error.ts';
import type { Files } from './files.ts';
import { readFrontMatter } from './front-matter.ts';
import { hasStarter, kataPaths, readStarter } from './starters.ts';

const readmeSchema = z.strictObject({
  title: z.string().min(1),
  /** The kata's place in its track. */
  order: z.int().positive(),
  minutes: z.int().positive(),
  edit: z.array(z.string()).min(1),
  symptom: z.string().min(1),
  /** The release that added it. */
  release: z.int().positive().default(1),
});

export interface Kata extends z.infer<typeof readmeSchema> {
  root: string;
  slug: string;
  track: string;
  /** `<track>/<slug>`, under both `katas` and `solutions`. */
  path: string;
  /** The learner's folder, relative to the root. */
  dir: string;
  /** The folder's original files. */
  starter: Files;
  testFile: string;
}

/** Every kata, in course order. It is read from the originals, which a learner does not edit. */
export function loadCatalogue(root: string): [Kata, ...Kata[]] {
  const [first, ...rest] = kataPaths(root, 'solutions')
    .filter((path) => hasStarter(root, path))
    .map((path) => loadKata(root, path))
    .sort((a, b) => a.track.localeCompare(b.track) || a.order - b.order);
  if (!first) {
    throw new SetupError(
      'There are no katas in solutions/, which also holds the original of each.',
      'Restore that folder from git or from a fresh copy of the course.',
    );
  }
  return [first, ...rest];
}

export function loadKata(root: string, path: string, starter = readStarter(root, path)): Kata {
  const [track = '', slug = ''] = path.split('/');
  const dir = `katas/${path}`;
  const { data } = readFrontMatter(starter['README.md'] ?? '', readmeSchema, `${dir}/README.md`);
  const [testFile, ...others] = Object.keys(starter).filter((file) => file.endsWith('.test.ts'));
  if (!testFile || others.length > 0) {
    throw new SetupError(
      `${dir} must have exactly one .test.ts file.`,
      'Put all its tests in one.',
    );
  }
  const absent = data.edit.find((file) => !(file in starter));
  if (absent) {
    throw new SetupError(`${dir} has no ${absent}.`, 'Correct "edit" in its README.md.');
  }
  return { ...data, root, slug, track, path, dir, starter, testFile };
}

/** The packages that a kata's original files import. */
export function librariesOf(kata: Kata): string[] {
  const code = Object.entries(kata.starter).flatMap(([file, text]) =>
    file.endsWith('.ts') ? text : [],
  );
  const imports = code.join('\n').matchAll(/^import (?!type )[^;]*?'(?!node:)([@a-z][^']*)';/gm);
  return [...new Set([...imports].map(([, name = '']) => name))];
}

export function hintsOf(kata: Kata): { title: string; text: string }[] {
  return [...(kata.starter['hints.md'] ?? '').matchAll(/^## (.+)\n((?:(?!^## )[^])*)/gm)].map(
    ([, title = '', text = '']) => ({ title, text: text.trim() }),
  );
}

/** Raise this when a change to the harness makes the same tests stricter, as a new fault would. */
const harnessEdition = 1;

/** Changes whenever a release changes what a pass of this kata means. */
export function editionOf(kata: Kata): string {
  return hash('sha256', `${harnessEdition} ${kata.starter[kata.testFile]}`).slice(0, 12);
}

/** The tests that a kata must pass. `verify` checks this reading against a real run. */
export function testNamesOf(kata: Kata): string[] {
  const source = kata.starter[kata.testFile] ?? '';
  return [...source.matchAll(/^test\(\s*(['"])(.+?)\1,/gm)].map(([, , name = '']) => name);
}
