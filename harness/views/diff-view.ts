import type { DiffLine } from '../practice/bare-diff.ts';
import type { FileDiff } from '../practice/cards.ts';
import { styled } from './text.ts';

const colours = { '+': 'green', '-': 'red' } as const;

/** `context` is how many lines to show around a change. A reviewer needs them all. */
export function diffsView(diffs: readonly FileDiff[], context = Infinity): string {
  return diffs
    .map(({ file, lines }) =>
      lines.length === 0
        ? styled('dim', `${file} is unchanged.`)
        : [styled('bold', file), ...rowsOf(lines, context)].join('\n'),
    )
    .join('\n\n');
}

function rowsOf(lines: readonly DiffLine[], context: number): string[] {
  const isNear = (at: number): boolean =>
    lines.some(({ mark }, place) => mark !== ' ' && Math.abs(place - at) <= context);
  return lines.flatMap(({ mark, text }, at) => {
    if (mark !== ' ') return styled(colours[mark], `${mark} ${text}`);
    if (isNear(at)) return `  ${text}`.trimEnd();
    return at === 0 || isNear(at - 1) ? styled('dim', '  …') : [];
  });
}
