import { join } from 'node:path';
import type MiniSearch from 'minisearch';
import { parse } from 'yaml';
import type { Kata } from '../course/catalogue.ts';
import { readText } from '../course/files.ts';
import { errorEntriesOf } from '../site/error-entries.ts';

export interface Search {
  search: string;
  /** The slugs, or the pages, of which one should be found. */
  finds: string[];
}

export const keptSearches = (): Search[] =>
  parse(readText(join(import.meta.dirname, 'searches.yaml'))) as Search[];

/** Those whose first five results have neither the page that is wanted, nor an index entry that names it. */
export function failedSearches(
  index: Pick<MiniSearch, 'search'>,
  katas: readonly Kata[],
  searches: readonly Search[],
): (Search & { found: string[] })[] {
  const errors = errorEntriesOf(katas);
  const namedBy = (id: string): string[] => {
    const [, page = '', anchor] = /([\w-]*)(?:\.html|\/)?(?:#(.*))?$/.exec(id) ?? [];
    return errors.find((it) => it.anchor === anchor)?.katas.map(({ slug }) => slug) ?? [page];
  };
  return searches.flatMap(({ search, finds }) => {
    const results = index.search(search).slice(0, 5);
    const found = results.flatMap(({ id }) => namedBy(id as string));
    return finds.some((it) => found.includes(it)) ? [] : [{ search, finds, found }];
  });
}
