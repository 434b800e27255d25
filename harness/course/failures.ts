/**
 * How each wrong fix fails, as `record` saw it. It is kept beside the patches, so that a review
 * needs no database.
 */
import { hash } from 'node:crypto';
import { join } from 'node:path';
import { z } from 'zod';
import type { Kata } from './catalogue.ts';
import { parseOrUndefined, readTextIfAny, writeText } from './files.ts';
import type { WrongFix } from './variants.ts';

const words = z.string().optional();
const failureSchema = z.object({
  /** A digest of the code and the tests that were run. */
  key: z.string(),
  sentence: z.string(),
  comparison: words,
  expected: words,
  actual: words,
  smallestCase: words,
  steps: z
    .array(
      z.object({
        connection: z.int().optional(),
        database: words,
        text: z.string(),
        outcome: words,
      }),
    )
    .optional(),
});
const fileSchema = z.object({ version: z.literal(1), fixes: z.record(z.string(), failureSchema) });

export type RecordedFailure = z.infer<typeof failureSchema>;

const fileOf = (kata: Kata): string => join(kata.root, 'solutions', kata.path, 'failures.json');

export function failureKeyOf(kata: Kata, { files, caughtBy }: WrongFix): string {
  const code = Object.entries({ ...kata.starter, ...files }).filter(([it]) => !it.endsWith('.md'));
  return hash('sha256', JSON.stringify([code, caughtBy])).slice(0, 12);
}

/** By the fix's name. A record of other code or other tests is left out, so none can be stale. */
export function recordedFailuresOf(
  kata: Kata,
  fixes: readonly WrongFix[],
): Map<string, RecordedFailure> {
  const saved = fileSchema.safeParse(parseOrUndefined(readTextIfAny(fileOf(kata)))).data?.fixes;
  return new Map(
    fixes.flatMap((fix) => {
      const failure = saved?.[fix.name];
      return failure?.key === failureKeyOf(kata, fix) ? [[fix.name, failure] as const] : [];
    }),
  );
}

export function saveFailures(kata: Kata, failures: ReadonlyMap<string, RecordedFailure>): void {
  const lines = [...failures]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, it]) => `${JSON.stringify(name)}: ${JSON.stringify(failureSchema.parse(it))}`);
  writeText(fileOf(kata), `{"version": 1, "fixes": {\n${lines.join(',\n')}\n}}\n`);
}
