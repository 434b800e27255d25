import type { FileDiff } from '../practice/cards.ts';
import { styled } from './text.ts';

const colours = { '+': 'green', '-': 'red' } as const;

export function diffsView(diffs: readonly FileDiff[]): string {
  return diffs
    .map(({ file, lines }) => {
      if (lines.length === 0) return styled('dim', `${file} is unchanged.`);
      const rows = lines.map(({ mark, text }) =>
        mark === ' ' ? `  ${text}`.trimEnd() : styled(colours[mark], `${mark} ${text}`),
      );
      return [styled('bold', file), ...rows].join('\n');
    })
    .join('\n\n');
}
