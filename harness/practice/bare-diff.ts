import { diffArrays } from 'diff';
import jsTokens from 'js-tokens';

export interface DiffLine {
  mark: ' ' | '+' | '-';
  text: string;
}

/** A line of code, with the blank lines and the comments that stand above it. */
interface CodeLine {
  code: string;
  above: string[];
}

function codeLinesOf(source: string): CodeLine[] {
  const bare = [...jsTokens(source)]
    .map(({ type, value }) => (type.endsWith('Comment') ? value.replace(/[^\n]/g, '') : value))
    .join('')
    .split('\n');
  const lines: CodeLine[] = [];
  let above: string[] = [];
  for (const [at, line] of source.split('\n').entries()) {
    const code = bare[at]?.trimEnd();
    if (code) lines.push({ code, above });
    above = code ? [] : [...above, line];
  }
  return lines;
}

/**
 * A whole file, with what a fix changes in its code. None of the fix's comments is there, and none of
 * its changes to the starter's, since an author explains a right fix and not a wrong one.
 */
export function bareDiff(starter: string, fixed: string): DiffLine[] {
  const before = codeLinesOf(starter);
  const comparator = (a: CodeLine, b: CodeLine): boolean => a.code === b.code;
  const gap: DiffLine = { mark: ' ', text: '' };
  let at = 0;

  const changes = diffArrays(before, codeLinesOf(fixed), { comparator });
  return changes.flatMap((change, place) =>
    change.value.flatMap((line): DiffLine[] => {
      if (change.added) {
        const opensBlock = line.above.includes('') && line !== change.value[0];
        return [...(opensBlock ? [gap] : []), { mark: '+', text: line.code }];
      }
      const { code, above } = before[at++] ?? line;
      // A comment goes with its code, if nothing takes that code's place.
      const isGone = change.removed && !changes[place + 1]?.added;
      const context = above.map((text): DiffLine => ({ mark: isGone && text ? '-' : ' ', text }));
      return [...context, { mark: change.removed ? '-' : ' ', text: code }];
    }),
  );
}
