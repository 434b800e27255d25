import { columnsOf } from '../wire/columns.ts';
import { type Step, lanesOf } from '../wire/steps.ts';
import { type Lane, type Row, lanesChart, sideBySide, span } from './lanes.ts';

/** A lifeline for each connection. A statement and its reply share a card on that line. */
export function connectionsChart(steps: readonly Step[]): string {
  if (steps.length === 0) return '<p class="empty">No SQL was sent.</p>';
  const databases = new Map(lanesOf(steps).map((it) => [it.connection, it.database]));
  const story = steps.flatMap((step, at) => {
    const isFirst =
      step.connection && steps.findIndex((it) => it.connection === step.connection) === at;
    return isFirst ? [{ ...step, isOpening: true }, step] : [step];
  });
  const spans = columnsOf(
    story.map(({ connection }) => connection?.toString()),
    sideBySide,
  );
  const lanes = new Map<string, Lane>(
    [...spans].map(([badge, it]) => [badge, { ...it, badge, name: `Connection ${badge}` }]),
  );

  const rows = story.map((step): Row => {
    const { connection = 0, text, outcome } = step;
    const lane = lanes.get(String(connection));
    if (!lane) return { className: 'note', html: span('text', text) };
    if ('isOpening' in step) {
      const database = databases.get(connection);
      const html =
        span('title', `connection ${connection}`) +
        span('about', database && ` to the ${database} database`);
      return { lane, className: 'made', html };
    }
    const reply = span(
      outcome?.startsWith('✗') ? 'reply error' : 'reply',
      outcome?.replace(/^→ /, ''),
    );
    return text.startsWith('(')
      ? { lane, className: 'aside', html: span('text', text) + reply }
      : { lane, className: 'does', html: span('call', text) + reply };
  });
  return lanesChart([...lanes.values()], rows);
}
