/** Turns a log into scenes: it names the contexts that did something, and folds what repeats. */
import { cycleAt } from '../wire/cycles.ts';
import { gistOf } from '../wire/short-sql.ts';
import { outcomeOf } from '../wire/steps.ts';
import type { Lane } from './lane.ts';
import type { Entry, Log } from './log.ts';
import { type Scene, titleOf } from './scene.ts';

const shown = { first: 25, last: 30, unfinished: 10 };

export function pictureOf(log: Log, databaseNames: ReadonlyMap<string, string>): Scene[] {
  const unfinished = [...log.unfinished].slice(0, shown.unfinished);
  const told = [...log.entries.flatMap(withMishap), ...unfinished];
  const active = new Set(told.flatMap(({ kind, lane }) => (kind === 'made' ? [] : (lane ?? []))));
  const story = told.filter(({ lane }) => !lane || active.has(lane));
  const entries = withOpenings(withoutMiddle(folded([...story, ...pendingIn(active)])));

  const names = new Map<Lane, string>();
  let letters = 0;
  for (const { lane } of entries) {
    if (lane && !names.has(lane))
      names.set(lane, lane.isGlobal && !log.hasSeveralOrms ? 'global' : letterOf(letters++));
  }
  const orms = new Set([...names.keys()].map(({ orm }) => orm));
  const whose = (lane: Lane): string[] => {
    const database = databaseNames.size > 1 && databaseNames.get(lane.database);
    if (database) return [`on the ${database} database`];
    return orms.size > 1 ? [`of ORM ${[...orms].indexOf(lane.orm) + 1}`] : [];
  };

  return entries.map(({ lane, holds = new Map(), kind, text, details, at }, index): Scene => {
    // An error is told where it is thrown, and not again by the rollback that it causes.
    const [before, own] = [entries[index - 1], entries[index]];
    const error =
      own?.error === before?.error && lane === before?.lane && /^(rolls|fails)/.test(text)
        ? undefined
        : own?.error;
    const context = lane && names.get(lane);
    const held = [...holds].flatMap(([it, holdings]) =>
      names.has(it) ? [[names.get(it), holdings]] : [],
    );
    const scene = { context, kind, text, details, error, at, holds: Object.fromEntries(held) };
    if (kind !== 'made' || !lane || !context) return scene;
    const about = [...originOf(lane, names), ...whose(lane)].join(', ');
    return { ...scene, text: titleOf(context), details: about ? [about] : [] };
  });
}

/** A context that saw its commit succeed, or fail, may be mistaken. */
function withMishap(entry: Entry): Entry[] {
  if (!entry.statement) return [entry];
  const outcome = outcomeOf(entry.statement);
  const text = `at Postgres, ${gistOf(entry.statement)} ${outcome}`;
  return outcome?.startsWith('✗') ? [{ kind: 'note', text }] : [];
}

/** A transaction's context shares its parent's entities, so a change is told only for the first. */
function pendingIn(lanes: ReadonlySet<Lane>): Entry[] {
  for (const lane of lanes) lane.look();
  return [...lanes].flatMap((lane) => {
    const { parent, how } = lane.origin;
    const isShared =
      parent && lanes.has(parent) && (how === 'transaction' || how === 'sharing its entities');
    const details = lane.contents.pending.filter(
      (it) => !isShared || !parent.contents.pending.includes(it),
    );
    const holds = new Map([[lane, lane.contents.holdings]]);
    const isDiscarded = how === 'transaction' && lane.transaction === 'failed';
    const entries: (Entry | false)[] = [
      details.length > 0 &&
        !isDiscarded && { kind: 'pending', lane, text: 'never flushed', details, holds },
      lane.transaction === 'open' && {
        kind: 'pending',
        lane,
        text: 'its transaction is still open',
      },
    ];
    return entries.filter((it) => it !== false);
  });
}

function folded(entries: Entry[]): Entry[] {
  const shapes = entries.map(
    ({ text, details = [], error, at }) =>
      `${at?.file}:${at?.line} ${[text, ...details, error].join().replace(/'[^']*'|\d+/g, '?')}`,
  );
  const kept: Entry[] = [];
  for (let at = 0; at < entries.length;) {
    const { length, repeats } = cycleAt(shapes, at);
    const run = entries.slice(at, (at += length * repeats));
    kept.push(...run.slice(0, length));
    if (repeats === 1) continue;
    const lanes = new Set(run.flatMap(({ lane }) => lane ?? []));
    const what = length === 1 ? 'the same' : `these ${length} steps`;
    const text = `${what}, ${repeats - 1} more times`;
    const [lane] = lanes;
    const holds = holdsAfter(run);
    if (lanes.size === 1) kept.push({ kind: 'does', lane, text: `(${text})`, holds });
    else
      kept.push({
        kind: 'note',
        text: lanes.size > 1 ? `${text}, in ${lanes.size} contexts` : text,
        holds,
      });
  }
  return kept;
}

function withoutMiddle(entries: Entry[]): Entry[] {
  const middle = entries.slice(shown.first, -shown.last);
  if (middle.length < 2) return entries;
  const gap: Entry = {
    kind: 'note',
    text: `${middle.length} more steps`,
    holds: holdsAfter(middle),
  };
  return entries.toSpliced(shown.first, middle.length, gap);
}

function holdsAfter(entries: Entry[]): Entry['holds'] {
  return new Map(entries.flatMap(({ holds = [] }) => [...holds]));
}

/** Each lane that is shown begins with its making, even if that was folded or came before the test. */
function withOpenings(entries: Entry[]): Entry[] {
  const opened = new Set<Lane>();
  return entries.flatMap((entry) => {
    const { lane, kind } = entry;
    if (!lane || opened.has(lane)) return entry;
    opened.add(lane);
    return kind === 'made' ? entry : [{ kind: 'made', lane, text: '', at: lane.origin.at }, entry];
  });
}

function originOf({ origin, isGlobal }: Lane, names: ReadonlyMap<Lane, string>): string[] {
  const { parent, how } = origin;
  if (isGlobal) return ['which is orm.em'];
  if (!parent) return [];
  const { at } = parent.origin;
  const isElsewhere = at && (at.file !== origin.at?.file || at.line !== origin.at.line);
  const unnamed = isElsewhere ? `a fork (${at.file}:${at.line})` : 'a new fork';
  const from = `from ${parent.isGlobal ? 'orm.em' : (names.get(parent) ?? unnamed)}`;
  return how && how !== 'transaction' ? [from, how] : [from];
}

function letterOf(index: number): string {
  return String.fromCharCode(65 + (index % 26)) + (index < 26 ? '' : Math.floor(index / 26) + 1);
}
