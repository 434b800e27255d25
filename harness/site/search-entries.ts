import type { Kata } from '../course/catalogue.ts';
import { bodyOf } from '../course/front-matter.ts';
import { solutionOf } from '../course/solution.ts';
import { errorEntriesOf } from './error-entries.ts';
import { type Fields, tokenize } from './search-settings.ts';

/** One possible result of a search. The last of its titles is its own. */
export interface SearchEntry {
  anchor?: string;
  titles: string[];
  text: Fields;
}

/**
 * The index's entries for the pages that are made from katas, by page. A kata is one entry, so that
 * the words of a sentence add up. None has anything from a hint, a test or an explanation.
 */
export function searchEntriesOf(katas: readonly Kata[]): Record<string, SearchEntry[]> {
  const errors = errorEntriesOf(katas).map(({ anchor, from, text }) => ({
    anchor,
    titles: [`Error from ${from}`, asHtml(text)],
    text: { size: new Set(tokenize(text, 'text')).size },
  }));
  const pages = katas.map((kata) => [`katas/${kata.slug}.md`, [entryOf(kata)]]);
  return { ...Object.fromEntries(pages), 'symptoms.md': errors } as Record<string, SearchEntry[]>;
}

/** VitePress shows a title as HTML. */
const asHtml = (text: string): string => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');

function entryOf(kata: Kata): SearchEntry {
  const { keywords, reports, errors } = solutionOf(kata);
  return {
    titles: [kata.title, asHtml(kata.symptom.replaceAll('`', ''))],
    text: {
      text: bodyOf(kata.starter['README.md'] ?? ''),
      code: kata.edit.map((file) => kata.starter[file]).join('\n'),
      keywords: [kata.slug, ...keywords].join('\n'),
      reports: reports.join('\n'),
      errors: errors.map(({ text }) => text).join('\n'),
    },
  };
}
