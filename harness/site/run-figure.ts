import type { Kata } from '../course/catalogue.ts';
import { solutionOf } from '../course/solution.ts';
import { connectionsChart } from './connections-chart.ts';
import { contextsChart } from './contexts-chart.ts';
import { escaped } from './markup.ts';
import type { Recording } from './recordings.ts';

type View = 'connections' | 'contexts';

/** One recorded run, in both views. `first` is on show, and a button gives the other. */
export function runFigure(
  kata: Kata,
  recording: Recording,
  state: 'broken' | 'fixed',
  first: View,
): string {
  const isBroken = state === 'broken';
  const files = { ...kata.starter, ...(!isBroken && solutionOf(kata).files) };
  const charts: Record<View, string> = {
    connections: connectionsChart(recording[state]),
    contexts: contextsChart(recording.contexts[state], files),
  };
  const views = [
    ['connections', 'Connections'],
    ['contexts', 'Contexts'],
  ] as const;
  const buttons = views.map(
    ([view, label]) =>
      `<button type="button" data-view="${view}" aria-pressed="${view === first}">${label}</button>`,
  );

  return [
    `<figure class="sequence ${state}">`,
    `<figcaption><b>${isBroken ? 'Broken' : 'Fixed'}</b><span class="views" role="group" aria-label="View">${buttons.join('')}</span></figcaption>`,
    ...views.map(
      ([view]) =>
        `<div class="view ${view}"${view === first ? '' : ' hidden'}>\n${charts[view]}\n</div>`,
    ),
    `<p class="verdict">${isBroken ? `✗ ${escaped(recording.sentence)}` : '✓ The test passes.'}</p>`,
    '</figure>',
  ].join('\n');
}
