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

  const wanted = anError(expected) ?? oneLine(expected);
  const isChoice = comparison.includes(' to deeply equal one of ');
  return { expected: isChoice ? `one of ${wanted}` : wanted, actual: oneLine(actual) };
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
  return line.length > 600 ? `${line.slice(0, 599)}…` : line || '""';
}
