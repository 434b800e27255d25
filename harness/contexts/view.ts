import stringWidth from 'string-width';
import { type Span, columnsOf } from '../wire/columns.ts';
import { wrap } from '../wire/timeline.ts';
import type { Place, Scene } from './scene.ts';

const margin = '  ';
const narrowestLane = 34;
/** Lanes too many to stand side by side overlap. This many rails are drawn, and then they are shared. */
const mostRails = 8;

/** Lays out what the contexts did, a lane for each, with time running down. */
export function renderContexts(scenes: readonly Scene[], pageWidth = 80): string {
  const width = pageWidth - margin.length;
  const room = Math.max(1, Math.floor(width / narrowestLane));
  const spans = columnsOf(
    scenes.map(({ context }) => context),
    room,
  );
  const columns = Math.max(...[...spans.values()].map(({ column }) => column + 1));
  const isSideBySide = columns <= room;
  const rails = Math.min(mostRails, Math.max(1, Math.floor(width / 8)));
  const laneWidth = Math.floor(width / columns);
  const indentOf = ({ column }: Span): number =>
    isSideBySide ? column * laneWidth : (column % rails) * 2;
  const files = new Map<string | undefined, string | undefined>();

  const lines = scenes.flatMap((scene, at) => {
    const span = spans.get(scene.context ?? '');
    const place = placeOf(scene.at, scene.kind === 'made' ? undefined : files.get(scene.context));
    if (span && scene.at) files.set(scene.context, scene.at.file);
    if (!span) return wrap(`· ${[place, scene.text].filter(Boolean).join(' ')}`, width, 4);

    const indent = indentOf(span);
    const own = isSideBySide ? laneWidth - Number(span.column < columns - 1) : width - indent;
    const label = isSideBySide || scene.kind === 'made' ? '' : `${scene.context}`;
    const cell = cellOf(scene, [label, place], own - 2);
    const others = [...spans.values()].filter((it) => it !== span && it.first < at && at < it.last);
    return cell.map((text, row) => {
      const isEnd = at === span.last && row === cell.length - 1;
      const edge = scene.kind === 'made' && row === 0 ? '┌' : isEnd ? '└' : '│';
      return withRails(`${' '.repeat(indent)}${edge} ${text}`, others.map(indentOf), isSideBySide);
    });
  });
  if (spans.size === 0) lines.push('(no context was used)');
  return lines.map((line) => (margin + line).trimEnd()).join('\n');
}

/** A file is named once, and again when a lane moves to another. */
function placeOf(at: Place | undefined, lastFile?: string): string {
  return at ? `${at.file === lastFile ? '' : at.file}:${at.line}` : '';
}

function cellOf(
  { kind, text, details = [], error }: Scene,
  [label, place]: string[],
  width: number,
): string[] {
  const head =
    kind === 'made'
      ? [
          `${text}${place ? ` (${place})` : ''}`,
          ...details.filter((it) => it !== 'from orm.em'),
        ].join(', ')
      : [label, place, kind === 'pending' && details.length > 0 ? `${text}:` : text]
          .filter(Boolean)
          .join(' ');
  const rest = [...(kind === 'made' ? [] : details), ...(error ? [`✗ ${error}`] : [])];
  return [
    ...wrap(head, width, 4),
    ...rest.flatMap((it) => wrap(it, width - 2, 3).map((line) => `  ${line}`)),
  ];
}

/** Draws the lanes that are waiting, wherever the line leaves room. */
function withRails(line: string, indents: number[], isSideBySide: boolean): string {
  let drawn = line;
  for (const indent of indents.toSorted((a, b) => a - b)) {
    if (indent < line.search(/\S/)) drawn = `${drawn.slice(0, indent)}│${drawn.slice(indent + 1)}`;
    else if (isSideBySide) drawn += `${' '.repeat(Math.max(0, indent - stringWidth(drawn)))}│`;
  }
  return drawn;
}
