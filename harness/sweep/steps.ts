/** What the sweep knows of a step. It goes by the protocol's own verbs, and never by a fix's SQL. */
import { type Statement, plainSql } from '../wire/statement.ts';
import type { FaultKind, Step } from './scenario.ts';

/** A longer run is sampled, and a very long one more thinly, so that a sweep's work is bounded. */
export const bounds = { mostPlaces: 24, fewestPlaces: 3, stepsInAllPlaces: 3000 };

const opening = (statement: Statement): string => plainSql(statement.sql.slice(0, 200));

/** Postgres cannot run out of disk or deadlock at these, though their connection can still drop. */
export function isBookkeeping(statement: Statement): boolean {
  return /^(begin|savepoint|release|rollback(?! prepared)|set|reset)\b[^;]*;?$/.test(
    opening(statement),
  );
}

/** Whether other connections can see what the statement did, as soon as it has run. */
export function takesEffect({ statement }: Step): boolean {
  if (!statement || isBookkeeping(statement)) return false;
  return !statement.inTransaction || /^(commit|prepare transaction)\b/.test(opening(statement));
}

/** The same for two steps that differ only in their values, as a retry's do. */
export function shapeOf({ name, statement }: Step): string {
  return statement
    ? opening(statement)
        .replace(/'[^']*'?|\d+/g, '?')
        .slice(0, 80)
    : name;
}

export function canStrike(kind: FaultKind, step: Step): boolean {
  if (kind === 'crash') return true;
  if (step.isOutside) return kind === 'outside' && step.canFail;
  if (kind === 'late')
    return takesEffect(step) && step.statement?.tag?.startsWith('SELECT') !== true;
  if (kind === 'cut' || kind === 'lost-reply' || kind === 'reset') return true;
  return kind !== 'outside' && step.canFail;
}

export interface Place {
  /** Steps count from 1. */
  at: number;
  step: Step;
}

/** The places in a run that a sweep tries: all, or the last and first of each shape and a spread. */
export function placesIn(steps: readonly Step[], after = 0): Place[] {
  const places = steps.map((step, index) => ({ at: index + 1, step })).slice(after);
  const affordable = Math.floor(bounds.stepsInAllPlaces / steps.length);
  const most = Math.max(bounds.fewestPlaces, Math.min(bounds.mostPlaces, affordable));
  if (places.length <= most) return places;

  const shapes = [...Map.groupBy(places, ({ step }) => shapeOf(step)).values()];
  const spread = Array.from({ length: most }, (_, nth) =>
    Math.floor(((nth + 0.5) * places.length) / most),
  );
  const wanted = [
    ...shapes.flatMap((same) => same.slice(-1)).sort((a, b) => b.at - a.at),
    ...shapes.flatMap((same) => same.slice(0, 2)),
    ...spread.flatMap((index) => places[index] ?? []),
  ];
  return [...new Set(wanted)].slice(0, most).sort((a, b) => a.at - b.at);
}
