import type { Kata } from '../course/catalogue.ts';
import { type RecordedFailure, recordedFailuresOf } from '../course/failures.ts';
import { type Files, isSource } from '../course/files.ts';
import { solutionOf } from '../course/solution.ts';
import { readStarter, shopPath } from '../course/starters.ts';
import { otherFixesOf, wrongFixesOf } from '../course/variants.ts';
import { type DiffLine, bareDiff } from './bare-diff.ts';
import type { Dealt } from './deal.ts';

export interface FileDiff {
  file: string;
  /** Empty if the fix leaves the file as it is. */
  lines: DiffLine[];
}

/** One fix to review. Only `diffs` may be shown before the answer. */
export interface Card extends Dealt {
  diffs: FileDiff[];
  title: string;
  reason: string;
  caughtBy?: string;
  failure?: RecordedFailure;
}

export function cardsOf(kata: Kata): Card[] {
  const { files, lesson } = solutionOf(kata);
  const wrong = wrongFixesOf(kata);
  const failures = recordedFailuresOf(kata, wrong);
  const card = (name: string, isRight: boolean, changes: Files) => {
    const diffs = diffsOf(kata, changes);
    const changed = diffs.flatMap(({ lines }) => lines).filter(({ mark }) => mark !== ' ');
    const size = changed.map(({ text }) => text).join('').length;
    return { kata: kata.slug, name, isRight, diffs, size };
  };

  return [
    { ...card('solution', true, files), title: 'The course’s own solution', reason: lesson },
    ...otherFixesOf(kata).map((fix) => ({
      ...card(fix.name, true, fix.files),
      title: fix.title,
      reason: fix.tradeOff,
    })),
    ...wrong.map((fix) => ({
      ...card(fix.name, false, fix.files),
      title: fix.title,
      reason: fix.fails,
      caughtBy: fix.caughtBy,
      failure: failures.get(fix.name),
    })),
  ];
}

export function diffsOf(kata: Kata, changes: Files): FileDiff[] {
  return kata.edit.map((file) => {
    const starter = kata.starter[file] ?? '';
    const lines = bareDiff(starter, changes[file] ?? starter);
    return { file, lines: lines.some(({ mark }) => mark !== ' ') ? lines : [] };
  });
}

/** The source that a reviewer may need and the diffs leave out, by its path from the kata's folder. */
export function filesBeside(kata: Kata, diffs: readonly FileDiff[]): Files {
  const shown = diffs.filter(({ lines }) => lines.length > 0).map(({ file }) => file);
  const sources = Object.entries(kata.starter).filter(([file]) => isSource(file));
  const shop = Object.entries(readStarter(kata.root, shopPath))
    .map(([file, text]) => [`../../${shopPath}/${file}`, text] as const)
    .filter(([path]) => sources.some(([, text]) => text.includes(path)));
  return Object.fromEntries([...sources.filter(([file]) => !shown.includes(file)), ...shop]);
}

/** The part of a kata's README that says what a fix must do, as Markdown. */
export function goalOf(kata: Kata): string {
  const readme = kata.starter['README.md'] ?? '';
  return /^## Your goal\n((?:(?!^## )[^])*)/m.exec(readme)?.[1]?.trim() ?? kata.symptom;
}
