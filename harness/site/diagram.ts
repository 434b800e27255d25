import { type Step, lanesOf } from '../wire/steps.ts';
import { escaped } from './markup.ts';

/**
 * Draws a timeline as a sequence diagram: a lifeline for each connection on the left, one for
 * Postgres on the right, and arrows between. It is HTML, so that the SQL stays text and wraps.
 */
export function diagram(
  caption: string,
  steps: readonly Step[],
  verdict: string,
  state: 'broken' | 'fixed',
): string {
  const lanes = lanesOf(steps);
  const lane = (connection: number): string =>
    `style="--lane:${lanes.findIndex((it) => it.connection === connection)}"`;
  const databases = lanes.flatMap(({ connection, database }) =>
    database ? `${connection} is to the ${database} database` : [],
  );
  const legend =
    databases.length > 0
      ? `<li class="note">Connection ${escaped(databases.join(', '))}.</li>`
      : '';

  const rows = steps.map(({ connection, text, outcome }) => {
    if (connection === undefined) return `<li class="note">${escaped(text)}</li>`;
    const kind = text.startsWith('(') ? 'aside' : 'call';
    const reply = outcome
      ? `<span class="reply${outcome.startsWith('✗') ? ' error' : ''}">${escaped(outcome.replace(/^→ /, ''))}</span>`
      : '';
    const label = `<span class="visually-hidden">Connection ${connection}: </span>`;
    return `<li ${lane(connection)}>${label}<span class="${kind}">${escaped(text)}</span>${reply}</li>`;
  });
  const heads = lanes.map(
    ({ connection }) => `<span class="lifeline" ${lane(connection)}><b>${connection}</b></span>`,
  );

  return [
    `<figure class="sequence ${state}" style="--lanes:${Math.max(1, lanes.length)}">`,
    `<figcaption>${escaped(caption)}</figcaption>`,
    '<div class="chart">',
    `<div aria-hidden="true">${heads.join('')}<span class="lifeline server"><b>Postgres</b></span></div>`,
    `<ol>${legend}${rows.join('') || '<li class="note">No SQL was sent.</li>'}</ol>`,
    '</div>',
    `<p class="verdict">${state === 'broken' ? '✗' : '✓'} ${escaped(verdict)}</p>`,
    '</figure>',
  ].join('\n');
}
