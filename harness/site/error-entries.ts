import type { Kata } from '../course/catalogue.ts';
import { errorSources, solutionOf } from '../course/solution.ts';

/** An error's entry in the symptom index. */
export interface ErrorEntry {
  from: (typeof errorSources)[number];
  text: string;
  anchor: string;
  katas: Kata[];
}

export function errorEntriesOf(katas: readonly Kata[]): ErrorEntry[] {
  const errors = katas.flatMap((kata) => solutionOf(kata).errors.map((it) => ({ ...it, kata })));
  const entries = new Map<string, ErrorEntry>();
  for (const { from, text, kata } of errors) {
    const name = `${from} ${text}`.toLowerCase().match(/[a-z\d]+/g) ?? [];
    const anchor = ['error', ...name].join('-');
    const entry = entries.get(anchor) ?? { from, text, anchor, katas: [] };
    entries.set(anchor, { ...entry, katas: [...entry.katas, kata] });
  }
  return [...entries.values()].sort(
    (a, b) => errorSources.indexOf(a.from) - errorSources.indexOf(b.from),
  );
}
