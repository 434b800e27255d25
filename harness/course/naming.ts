import { closest, distance } from 'fastest-levenshtein';
import { printable } from '../basics/printable.ts';
import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from './catalogue.ts';

const seeList = 'Run "npm run kata -- list" to see them all.';

/** Finds a kata by its slug, a unique prefix of it, or a path in its folder, in any letter case. */
export function findKata(katas: readonly Kata[], name: string): Kata {
  const parts = name.trim().toLowerCase().split(/[\\/]/).filter(Boolean);
  const named = parts.flatMap((part) => katas.filter((kata) => kata.slug === part)).at(-1);
  if (named) return named;

  const wanted = (parts.at(-1) ?? '').replace(/[\s_]+/g, '-');
  const candidates = katas.filter((kata) => wanted !== '' && kata.slug.startsWith(wanted));
  const [first] = candidates;
  // A new kata must not spoil a prefix that someone's script or agenda has.
  const release = Math.min(...candidates.map((kata) => kata.release));
  const [oldest, ...rivals] = candidates.filter((kata) => kata.release === release);
  if (oldest && rivals.length === 0) return oldest;

  const shown = printable(name);
  const meant = first ? candidates : katas.filter((kata) => wanted && kata.track.endsWith(wanted));
  if (meant.length > 0) {
    const slugs = meant.map((kata) => kata.slug).join(', ');
    throw new SetupError(`"${shown}" does not name one kata.`, `Choose from: ${slugs}.`);
  }
  const suggestion = suggest(
    katas.map((kata) => kata.slug),
    wanted,
  );
  throw new SetupError(
    `There is no kata "${shown}".`,
    suggestion ? `Did you mean ${suggestion}?` : seeList,
  );
}

/** The track that a name means, by its folder, its number or its word, unless it is a kata's slug. */
export function findTrack(katas: readonly Kata[], name: string): string | undefined {
  const wanted = name.trim().toLowerCase().split(/[\\/]/).findLast(Boolean) ?? '';
  if (katas.some(({ slug }) => slug === wanted)) return undefined;
  return katas
    .map(({ track }) => track)
    .find((track) => [track, track.slice(0, 2), track.slice(3)].includes(wanted.padStart(2, '0')));
}

function suggest(slugs: string[], wanted: string): string | undefined {
  if (wanted.length < 3) return undefined;
  const nearest = closest(wanted, slugs);
  const tolerance = Math.max(2, wanted.length / 3);
  if (distance(wanted, nearest) <= tolerance) return nearest;
  return (
    slugs.find((slug) => slug.includes(wanted)) ??
    slugs.find((slug) => wanted.length > 4 && distance(wanted, slug.slice(0, wanted.length)) <= 2)
  );
}
