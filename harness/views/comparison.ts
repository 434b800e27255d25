import { diffArrays } from 'diff';
import type { Failure } from '../runner/outcome.ts';

export interface Comparison {
  expected: string;
  actual: string;
}

const bounds: Readonly<Record<string, string>> = {
  'less than': 'less than',
  'less than or equal to': 'at most',
  'greater than': 'more than',
  'greater than or equal to': 'at least',
};

/** What goes before the expected value, for assertions that do not ask for that very value. */
const relations: readonly [RegExp, string][] = [
  [/ not to match /, 'nothing that matches '],
  [/ (not to|to not) (be|(deeply )?equal) /, 'anything but '],
  [/ to (be|deeply equal) one of /, 'one of '],
  [/ to deep equally contain /, 'a list with '],
  [/ to have a length of /, 'a length of '],
  [/ to be at least /, 'at least '],
  [/ to be at most /, 'at most '],
];

/** A longer value is shown without the items that both sides have. */
const longestWhole = 300;
const longest = 600;

/** What a failed assertion wanted and what it got, if it can be put that way. */
export function comparisonOf({
  expected,
  actual,
  comparison = '',
}: Failure): Comparison | undefined {
  const [, value, relation = '', limit] =
    /^expected (\S+) to be ([a-z ]+) (\S+)$/.exec(comparison) ?? [];
  if (value && bounds[relation]) return { expected: `${bounds[relation]} ${limit}`, actual: value };
  if (expected === undefined || actual === undefined) return undefined;

  const unquoted = comparison.replace(/'(\\.|[^'])*'/g, "''");
  const words = relations.find(([pattern]) => pattern.test(unquoted))?.[1] ?? '';
  const [, only, ...others] = itemsOf(expected).slice(0, -1);
  if (words === 'one of ' && only && others.length === 0)
    return { expected: oneLine(only.trim().replace(/,$/, '')), actual: oneLine(actual) };

  const isLong = [expected, actual].some((it) => oneLine(it).length > longestWhole);
  const [wanted, got] = isLong && !words ? differences(expected, actual) : [expected, actual];
  return { expected: words + (anError(wanted) ?? oneLine(wanted)), actual: oneLine(got) };
}

/** A printed list or object: its opening bracket, each item, and its closing bracket. */
const itemsOf = (value: string): string[] => value.split(/\n(?= {2}[^\s}\]]|[}\]]$)/);

/** Two lists or objects, with an ellipsis for each run of items that they share. */
function differences(expected: string, actual: string): [string, string] {
  const [wanted, got] = [itemsOf(expected), itemsOf(actual)];
  if (wanted.length < 2 || wanted[0] !== got[0]) return [expected, actual];
  const changes = diffArrays(wanted.slice(1, -1), got.slice(1, -1), { maxEditLength: 2000 });
  if (!changes) return [expected, actual];

  const side = (own: 'added' | 'removed'): string => {
    const items = changes.flatMap((change) => {
      if (change[own]) return change.value;
      return change.added || change.removed ? [] : '…,';
    });
    const shown = items.filter((item, at) => item !== '…,' || items[at - 1] !== item);
    return [wanted[0], ...shown, wanted.at(-1)].join('\n');
  };
  return [side('removed'), side('added')];
}

/** Puts into words the patterns that tests match `outcomeOf`'s errors with. */
function anError(pattern: string): string | undefined {
  const match = /^(?:StringMatching )?\/\^failed(?:: (?:\.\*([\w ]+))?)?\/[is]*$/.exec(pattern);
  if (!match) return undefined;
  return match[1] ? `an error that says "${match[1]}"` : 'an error';
}

/** Vitest prints a value with a line for each field. */
function oneLine(value: string): string {
  const line = value
    .replace(/\b(Object|Array) (?=[{[])/g, '')
    .replace(/,\n\s*(?=[}\]])/g, ' ')
    .replace(/\n\s*/g, ' ')
    .replace(/"(\w+)":/g, '$1:');
  return line.length > longest ? `${line.slice(0, longest - 1)}…` : line || '""';
}
