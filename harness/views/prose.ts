import stringWidth from 'string-width';
import { indented, styled, wrapped } from './text.ts';

/** Sets the Markdown of a README or a hint for a terminal of any width. */
export function prose(markdown: string, width: number): string {
  const blocks = markdown.trim().match(/```[^]*?```|(?:.+\n?)+/g) ?? [];
  return blocks
    .map((block) => {
      if (block.startsWith('```')) return indented(block.split('\n').slice(1, -1).join('\n'));
      if (block.startsWith('#'))
        return styled('bold', wrapped(block.replace(/^#+ /, ''), width).trim());
      if (block.startsWith('|')) return table(block, width);
      if (!/^(-|\d+\.) /.test(block)) return wrapped(inline(block), width);
      return [...block.matchAll(/^(- |\d+\. )(.*(?:\n +.*)*)/gm)]
        .map(([, mark = '', text = '']) => item(mark, inline(text), width))
        .join('\n');
    })
    .join('\n\n');
}

function inline(text: string): string {
  return text
    .trim()
    .replace(/\s*\n\s*/g, ' ')
    .replace(/`[^`]+`|\*\*([^*]+)\*\*/g, (span, strong?: string) =>
      strong ? styled('bold', strong) : styled('cyan', span),
    );
}

function item(mark: string, text: string, width: number): string {
  return mark + indented(wrapped(text, width - mark.length), ' '.repeat(mark.length)).trimStart();
}

/** In columns if they fit. If not, each row is a list item, and each cell follows its heading. */
function table(block: string, width: number): string {
  const [headings = [], , ...rows] = block
    .trim()
    .split('\n')
    .map((line) => line.split('|').slice(1, -1).map(inline));
  const all = [headings.map((heading) => styled('dim', heading)), ...rows];
  const widths = headings.map((_, at) => Math.max(...all.map((row) => stringWidth(row[at] ?? ''))));
  const padded = (cell: string, at: number): string =>
    cell + ' '.repeat((widths[at] ?? 0) - stringWidth(cell));
  const lines = all.map((row) => row.map(padded).join('  ').trimEnd());
  if (lines.every((line) => stringWidth(line) <= width)) return lines.join('\n');

  const labelled = (cell: string, at: number): string =>
    item(at === 0 ? '- ' : '  ', `${styled('dim', `${headings[at]}:`)} ${cell}`, width);
  return rows.flatMap((row) => row.map(labelled)).join('\n');
}
