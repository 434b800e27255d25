import { columnsOf } from '../wire/columns.ts';
import { type Holding, type Place, type Scene, titleOf } from '../contexts/scene.ts';
import type { Files } from '../course/files.ts';
import { type Lane, type Row, lanesChart, sideBySide, span } from './lanes.ts';
import { escaped } from './markup.ts';

/** What the page's stepper shows beside one row. */
export interface Moment {
  source?: { place: string; lines: { number: number; text: string; isCurrent: boolean }[] };
  /** Only the contexts whose holdings have changed, or that have just been made. */
  holds: Record<string, Holding[]>;
}

const linesAround = 2;

/** A lane for each context, and the controls and data with which a reader steps through them. */
export function contextsChart(scenes: readonly Scene[], files: Files): string {
  const spans = columnsOf(
    scenes.map(({ context }) => context),
    sideBySide,
  );
  if (spans.size === 0) {
    const notes = [...scenes.map(({ text }) => text), 'No context was used.'];
    return notes.map((text) => `<p class="empty">${escaped(text)}</p>`).join('');
  }
  const lanes = new Map<string | undefined, Lane>(
    [...spans].map(([context, it]) => [
      context,
      { ...it, badge: context === 'global' ? 'G' : context, name: titleOf(context) },
    ]),
  );
  const rows = scenes.map((scene): Row => ({
    lane: lanes.get(scene.context),
    className: scene.kind,
    html: wordsOf(scene),
  }));
  const moments = scenes.map(({ kind, context = '', at, holds = {} }): Moment => {
    const all = { ...(kind === 'made' && { [context]: [] }), ...holds };
    const named = Object.entries(all).map(([name, holdings]) => [titleOf(name), holdings]);
    return { source: at && sourceAt(at, files), holds: Object.fromEntries(named) };
  });

  return [
    `<div class="stepper" data-moments="${escaped(JSON.stringify(moments))}">`,
    lanesChart([...lanes.values()], rows),
    '<div class="panel">',
    '<div class="controls" role="group" aria-label="Step through the run, with these buttons or the arrow keys">',
    '<button type="button" data-move="-1" aria-label="Previous step">← Back</button>',
    '<button type="button" data-move="1">Step through →</button>',
    '<span class="position"></span>',
    '</div>',
    '<div class="moment" aria-live="polite"></div>',
    '</div>',
    '</div>',
  ].join('\n');
}

function wordsOf({ kind, text, details = [], error, at }: Scene): string {
  const place = span('place', at && `${at.file}:${at.line}`);
  if (kind === 'made')
    return `${span('title', text)} ${span('about', details.join(', '))} ${place}`;
  const lines = details.map((it) => span('detail', it)).join('');
  return `${span('text', text)} ${place}${lines}${span('detail error', error && `✗ ${error}`)}`;
}

function sourceAt({ file, line }: Place, files: Files): Moment['source'] {
  const all = files[file]?.split('\n');
  if (!all) return undefined;
  // A test's other lines may name the wrong turns that it rejects.
  const around = file.endsWith('.test.ts') ? 0 : linesAround;
  const start = Math.max(0, line - 1 - around);
  const lines = all.slice(start, line + around);
  const indent = Math.min(...lines.filter(Boolean).map((it) => it.search(/\S/)));
  return {
    place: `${file}:${line}`,
    lines: lines.map((text, at) => ({
      number: start + at + 1,
      text: text.slice(indent),
      isCurrent: start + at + 1 === line,
    })),
  };
}
