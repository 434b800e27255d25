/** Draws a story as lanes, with time running down. It is HTML, so that its text stays text and wraps. */
import { escaped } from './markup.ts';

export interface Lane {
  /** A letter or a number, which each of its cards repeats. */
  badge: string;
  /** For a screen reader. */
  name: string;
  column: number;
  /** The indexes of its first and last rows. */
  first: number;
  last: number;
}

export interface Row {
  /** With none, the row is a note across the page. */
  lane?: Lane;
  className: string;
  html: string;
}

/** With more lanes than this, one that has ended gives its column to the next. */
export const sideBySide = 2;
const colours = 6;

export function span(className: string, text: string | undefined): string {
  return text ? `<span class="${className}">${escaped(text)}</span>` : '';
}

export function lanesChart(lanes: readonly Lane[], rows: readonly Row[]): string {
  const style = (lane: Lane): string =>
    `style="--column:${lane.column};--colour:var(--lane-${lanes.indexOf(lane) % colours})"`;
  const items = rows.map(({ lane, className, html }, at) => {
    const rails = lanes
      .filter(({ first, last }) => first <= at && at <= last)
      .map((it) => {
        const ends = `${it.first === at ? ' first' : ''}${it.last === at ? ' last' : ''}`;
        return `<i class="rail${ends}" ${style(it)}></i>`;
      });
    const card = lane
      ? `<div class="card" ${style(lane)}><b class="badge" aria-hidden="true">${escaped(lane.badge)}</b>${span('visually-hidden', `${lane.name}: `)}${html}</div>`
      : `<div class="across">${html}</div>`;
    return `<li class="${className}">${rails.join('')}${card}</li>`;
  });
  const columns = Math.max(1, ...lanes.map(({ column }) => column + 1));
  return `<ol class="lanes" style="--columns:${columns}">${items.join('')}</ol>`;
}
