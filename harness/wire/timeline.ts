import cliTruncate from 'cli-truncate';
import stringWidth from 'string-width';
import wrapAnsi from 'wrap-ansi';
import { printable } from '../basics/printable.ts';
import { type Step, lanesOf } from './steps.ts';

const margin = '  ';
const narrowestLane = 24;
/** Lanes too many to stand side by side overlap, each this much further in than the last. */
const stagger = 4;

/** Lays out what happened on the wire, a lane for each connection, with time running down. */
export function renderTimeline(steps: readonly Step[], pageWidth = 80): string {
  if (steps.length === 0) return `${margin}(no SQL was sent)`;
  const width = pageWidth - margin.length;
  const lanes = lanesOf(steps);
  const laneWidth = Math.floor(width / lanes.length);
  const sideBySide = lanes.length === 1 || laneWidth >= narrowestLane;

  const heading = sideBySide
    ? lanes
        .map(
          ({ connection, database }) =>
            `connection ${connection}${database ? ` (${database})` : ''}`,
        )
        .map((name) => cliTruncate(name, laneWidth).padEnd(laneWidth))
        .join('')
    : cliTruncate(`connections, by number`, width);
  const lines = steps.flatMap((step) => {
    if (step.isPrinted) return printed(step.text, width);
    if (step.connection === undefined) return wrap(`· ${step.text}`, width, 4);
    const lane = lanes.findIndex(({ connection }) => connection === step.connection);
    if (sideBySide) {
      const gutter = lane === lanes.length - 1 ? 0 : 1;
      return cell(step, laneWidth - gutter).map((line) => ' '.repeat(lane * laneWidth) + line);
    }
    const indent = ' '.repeat((lane % Math.max(1, Math.floor(width / 3 / stagger))) * stagger);
    const label = `${indent}${step.connection}${step.database ? ` ${step.database}` : ''}│ `;
    return cell(step, width - label.length).map(
      (line, index) => (index === 0 ? label : '│ '.padStart(label.length)) + line,
    );
  });
  return [...(heading ? [heading] : []), ...lines]
    .map((line) => (margin + line).trimEnd())
    .join('\n');
}

/** Every character is kept, with the spaces that lay an object out. */
export function printed(text: string, width: number): string[] {
  const options = { hard: true, trim: false };
  return text.split('\n').flatMap((line) =>
    wrapAnsi(printable(line.replaceAll('\t', '  ')), width - 2, options)
      .split('\n')
      .map((part, at) => `${at === 0 ? '»' : ' '} ${part}`),
  );
}

function cell({ text, outcome }: Step, width: number): string[] {
  const lines = wrap(text, width, width < 40 ? 4 : 2);
  if (!outcome) return lines;
  const together = `${lines.at(-1)} ${printable(outcome)}`;
  if (stringWidth(together) <= width) return lines.with(-1, together);
  return [...lines, ...wrap(outcome, width - 2, 4).map((line) => `  ${line}`)];
}

/** Wraps with a hanging indent, and ends in an ellipsis what takes more than `most` lines. */
export function wrap(text: string, width: number, most: number): string[] {
  const safe = printable(text.slice(0, 1000));
  if (stringWidth(safe) <= width) return [safe];
  const lines = wrapAnsi(safe, width - 2, { hard: true }).split('\n');
  const rest = cliTruncate(lines.slice(most - 1).join(' '), width - 2);
  return [...lines.slice(0, most - 1), ...(rest ? [rest] : [])].map((line, index) =>
    index === 0 ? line : `  ${line}`,
  );
}
