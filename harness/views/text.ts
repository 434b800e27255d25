import { styleText } from 'node:util';
import wrapAnsi from 'wrap-ansi';

type Style = Parameters<typeof styleText>[0];

/** Colours text only if stdout is a terminal that wants it. NO_COLOR and FORCE_COLOR are obeyed. */
export function styled(style: Style, text: string): string {
  return styleText(style, text, { stream: process.stdout });
}

export function pageWidth(): number {
  return Math.max(20, Math.min(process.stdout.columns || 80, 100));
}

export function wrapped(text: string, width: number = pageWidth()): string {
  return wrapAnsi(text, width, { hard: true });
}

export function indented(text: string, by = '  '): string {
  return text.replace(/^(?=.)/gm, by);
}

export const marks = {
  get passed(): string {
    return styled('green', '✓');
  },
  /** A pass that was earned on older tests. */
  get older(): string {
    return styled('yellow', '~');
  },
  get failed(): string {
    return styled('red', '✗');
  },
  get unavailable(): string {
    return styled('yellow', '!');
  },
  get pending(): string {
    return styled('dim', '·');
  },
};

export function olderPassesNote(count: number, width: number): string {
  const passes = count === 1 ? '1 pass was' : `${count} passes were`;
  const finding = `${passes} earned on older tests (~). To check again:`;
  return `${wrapped(finding, width)}\nnpm run kata -- check --older`;
}

export function tally(total: number, failed: number, unavailable: number): string {
  const rest = unavailable > 0 ? `, ${unavailable} unavailable` : '';
  return `${total - failed - unavailable} passed, ${failed} failed${rest}`;
}
