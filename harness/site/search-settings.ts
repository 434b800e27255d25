/**
 * How the site's search reads and ranks text. VitePress sends these functions to the browser as
 * source, so each must hold all that it uses.
 */
import type { Options, SearchOptions } from 'minisearch';

/** Words as stems, after each pair of neighbours, by which a quoted error outranks its loose words. */
export function tokenize(text: string, field?: string): string[] {
  const common = `a about after all also am an and any are as at be because been but by can cannot
    could did do does each even for from get gets getting got had has have how i if in into is it its
    just me my no not of on or our s since so some sometimes still than that the their them then there
    these they this though to us use used using was we were what when where which while who why will
    with would you your`.split(/\s+/);
  const alike = [
    'hang hung freeze frozen froze stall stuck unresponsive',
    'stale outdated old',
    'duplicate twice double doubled',
    'concurrent concurrently concurrency parallel simultaneous simultaneously',
    'database db',
    'postgres postgresql',
    'nest nestjs',
    'save persist stored',
    'lost lose vanish disappear',
    'slow slower slowly slowdown slowness sluggish',
    'memory ram heap oom rss',
    'exhausted exhaustion starvation starved',
    'delete deletion remove',
    'deploy deployment rollout',
    'email mail',
    'tenant tenancy',
    'user customer',
    'transaction transactional tx trx txn',
    'send sent',
    'cancel cancellation',
    'sync synchronize synchronise synchronization synchronisation',
    'parameter param',
    'config configuration',
    'oversell oversold',
    'overwrite overwritten overwrote clobber',
  ];
  const stem = (word: string): string =>
    word
      .replace(/(?<=..)i(es|ed)$/, 'y')
      .replace(/(?<=..[^su])s$/, '')
      .replace(/(?<=...)(ing|ed|ly)$/, '')
      .replace(/(?<=..)([b-df-hj-np-tv-z])\1$/, '$1')
      .replace(/(?<=..)e$/, '');
  const stems = new Map(
    alike.flatMap((line) => {
      const group = line.split(' ').map(stem);
      return group.map((word) => [word, group[0] ?? word] as const);
    }),
  );
  const folded = (word: string): string => stems.get(stem(word)) ?? stem(word);

  const names =
    text
      // The frames of a stack trace, from Node or .NET, and any other place in a file.
      .replace(
        /\bat (async |new )?[\w$<]+[^\s()]*( \[as \w+\])?( \([^()]*(\d|>|native)\)|\([^()]*\))/g,
        ' ',
      )
      .replace(/\S*[\\/]\S*:(line )?\d+\S*/g, ' ')
      .replace(/\bn ?\+ ?1\b/gi, 'nplus1')
      .replace(/\b\w+n['’]t\b/g, ' ')
      .replace(
        /\b(roll)(?:s|ed|ing)? (back)\b|\b(time)[sd]? (out)\b|\b(back)[ -](off)\b/gi,
        '$1$2$3$4$5$6',
      )
      .match(/[\p{L}\p{N}]+(_[\p{L}\p{N}]+)*/gu) ?? [];
  const partsOf = (name: string): string[] => name.split(/_|(?<=[a-z]{2})(?=[A-Z][a-z])/);
  const words = names
    .flatMap(partsOf)
    .map((word) => word.toLowerCase())
    .filter((word) => !common.includes(word))
    .map(folded);
  const compounds = names
    .filter((it) => partsOf(it).length > 1)
    .map((it) => folded(it.toLowerCase().replaceAll('_', '')));
  const isProse = field === 'text' || field === 'code';
  const pairs = isProse ? [] : words.slice(1).map((word, at) => `${words[at]}_${word}`);

  const terms = [...pairs, ...compounds, ...words];
  // A search has no field. What a pasted error repeats must not count twice.
  return field === undefined ? [...new Set(terms)] : terms;
}

/** What the index has of a kata or an error. Any other page has plain text. */
export interface Fields {
  text?: string;
  code?: string;
  keywords?: string;
  reports?: string;
  errors?: string;
  /** How many terms an error has. */
  size?: number;
}

interface Section {
  text: string | Fields;
  [field: string]: unknown;
}

export const indexOptions: Options<Section> = {
  fields: ['title', 'titles', 'text', 'code', 'keywords', 'reports', 'errors'],
  storeFields: ['title', 'titles', 'size'],
  tokenize,
  // VitePress passes on no fields but its own, so ours travel in `text`.
  extractField: (section, field) =>
    (typeof section.text === 'string' || ['id', 'title', 'titles'].includes(field)
      ? section[field]
      : section.text[field as keyof Fields]) as string,
};

export const searchOptions: SearchOptions = {
  boost: { title: 1.5, titles: 1.5, text: 1, code: 0.3, keywords: 2, reports: 2, errors: 2 },
  prefix: (term, at, terms) => at === terms.length - 1 && term.length > 2,
  fuzzy: (term) => term.length > 6 && !term.includes('_') && 1,
  weights: { prefix: 0.3, fuzzy: 0.2 },
  boostDocument: (id: string) => {
    if (id.includes('#error-')) return 4;
    // Trouble with the course itself is told in words that katas use too.
    return /\/(setup|commands|debugging)\.html/.test(id) ? 2.5 : 1;
  },
  // An error is a result only if most of it was typed.
  filter: ({ match, size = 0 }) => {
    const found = Object.entries(match).filter(
      ([term, fields]) => fields.includes('title') && !term.includes('_'),
    );
    return found.length >= 0.75 * size;
  },
};
