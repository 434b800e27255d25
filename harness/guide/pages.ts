import cliTruncate from 'cli-truncate';
import type { Kata } from '../course/catalogue.ts';
import type { Status } from '../course/progress.ts';
import type { Verdict } from '../course/verdict.ts';
import type { SweepProgress } from '../fixtures/pace.ts';
import { hintViews } from '../views/hint-view.ts';
import { progressView } from '../views/progress-view.ts';
import { olderPassesNote, styled, wrapped } from '../views/text.ts';
import type { Page } from './display.ts';
import { briefView, headerView, keysView, listView, statusView, verdictView } from './views.ts';

/** What is in front of the learner, besides the kata itself. */
export type Overlay =
  | { kind: 'list'; cursor: number }
  | { kind: 'text'; render: (width: number) => string }
  | { kind: 'question'; question: string; yes: () => void | Promise<void> };

export interface State {
  /** Absent only when every kata had passed at the start, until one is chosen. */
  kata?: Kata;
  next?: Kata;
  statuses: readonly Status[];
  /** The katas whose pass was earned on older tests. */
  older: readonly Kata[];
  verdict?: Verdict;
  /** In the code that the verdict is for. It comes a moment after the verdict. */
  typeError?: string;
  /** Why the tests cannot be run, if they cannot. */
  problem?: string;
  isRunning: boolean;
  /** Whether failures are told by contexts, in place of connections. */
  showsContexts?: boolean;
  /** How far the run in hand has got, once it has reached a sweep. */
  progress?: SweepProgress;
  hints: number;
  /** Absent unless the learner has joined a workshop's board. */
  needsHelp?: boolean;
  boardTrouble?: string;
  /** Shown until the next run. */
  notices: string[];
  overlay?: Overlay;
}

const kataKeys = ({ showsContexts }: State): string[] => [
  'i incident',
  'e edit',
  showsContexts ? 'c connections' : 'c contexts',
  'h hint',
  'n next',
  'l list',
  'r rerun',
  'x reset',
  's solution',
  'd db',
  'q quit',
];

export function pageOf(state: State, katas: readonly Kata[], width: number): Page {
  const { kata, overlay, statuses } = state;
  const header = headerView(kata?.title ?? 'Context Katas', statuses, width);
  const notices = state.notices.map((notice) => styled('yellow', notice));

  if (overlay?.kind === 'list' || !kata) {
    const { text, line } = listView(
      katas,
      state,
      overlay?.kind === 'list' ? overlay.cursor : 0,
      width,
    );
    const keys = keysView(
      ['j/k move', 'o/Enter open', ...(kata ? ['b back'] : []), 'q quit'],
      width,
    );
    const status = kata
      ? []
      : [wrapped('No kata is left to solve. Open any to try it again.', width)];
    const { length } = state.older;
    const older = length > 0 ? [styled('yellow', olderPassesNote(length, width))] : [];
    return { header, body: text, footer: [...status, ...older, keys].join('\n'), scroll: line };
  }
  if (overlay?.kind === 'text') {
    const footer = keysView(['b back', 'i incident', 't background', 'q quit'], width);
    return { header, body: overlay.render(width), footer };
  }

  const result = state.problem
    ? wrapped(state.problem, width)
    : state.verdict && verdictView(kata, state.verdict, state.next, width);
  const hints = state.verdict?.status === 'passed' ? [] : hintViews(kata, state.hints, width);
  const body = [notices.join('\n'), briefView(kata, width), result, ...hints]
    .filter(Boolean)
    .join('\n\n');
  const footer =
    overlay?.kind === 'question'
      ? `${styled('bold', wrapped(overlay.question, width))}\n${keysView(['y yes', 'n no'], width)}`
      : [
          ...(state.typeError ? [styled('yellow', cliTruncate(state.typeError, width))] : []),
          wrapped(statusOf(state), width),
          keysView(kataKeys(state), width),
          ...boardLines(state, width),
        ].join('\n');
  return { header, body, footer };
}

function boardLines({ needsHelp, boardTrouble }: State, width: number): string[] {
  if (needsHelp === undefined) return [];
  if (boardTrouble) return [styled('yellow', wrapped(boardTrouble, width))];
  return [keysView([needsHelp ? '? cancel your call for help' : '? ask for help'], width)];
}

function statusOf({ kata, isRunning, progress, problem, verdict, next }: State): string {
  if (isRunning && kata && progress) return `Running… ${progressView(kata, progress)}`;
  if (isRunning || !(problem ?? verdict)) return 'Running…';
  return kata && verdict && !problem
    ? statusView(kata, verdict, next !== undefined)
    : 'The tests could not run. Press r to try again.';
}
