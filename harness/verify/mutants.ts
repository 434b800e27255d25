import { Instrumenter } from '@stryker-mutator/instrumenter';
import { applyPatch, diffLines, structuredPatch } from 'diff';
import type { Kata } from '../course/catalogue.ts';
import { solutionOf } from '../course/solution.ts';
import type { Version } from './testbed.ts';

/** A kata's solution with one small change. */
export interface Mutant extends Version {
  /** As `file:line`, in the solution. */
  place: string;
  change: string;
  /** Whether it changes a line that the fix wrote. */
  isInFix: boolean;
}

type Mutation = Pick<Mutant, 'change' | 'isInFix'> & { line: number; source: string };
type Logger = ConstructorParameters<typeof Instrumenter>[0];

const silent = new Proxy({}, { get: () => () => false }) as Logger;

/** Stryker's mutants of every file that a learner edits, and the fix with each hunk undone. */
export async function mutantsOf(kata: Kata): Promise<Mutant[]> {
  const { files } = solutionOf(kata);
  const mutants: Mutant[] = [];
  for (const file of kata.edit) {
    const starter = kata.starter[file] ?? '';
    const solved = files[file] ?? starter;
    const mutations = [...hunksUndone(starter, solved), ...(await mutated(file, starter, solved))];
    for (const { line, source, ...rest } of mutations) {
      mutants.push({
        ...rest,
        name: `mutant-${mutants.length + 1}`,
        place: `${file}:${line}`,
        files: { ...files, [file]: source },
        hurry: {},
      });
    }
  }
  return mutants;
}

/** Stryker never drops an `await`, an argument or one option, and many fixes are no more than that. */
function hunksUndone(starter: string, solved: string): Mutation[] {
  const patch = structuredPatch('', '', solved, starter, '', '', { context: 0 });
  return patch.hunks.flatMap((hunk) => {
    const source = applyPatch(solved, { ...patch, hunks: [hunk] });
    const code = hunk.lines.filter((line) => !/^.\s*($|\/\/|\/?\*|import )/.test(line));
    if (source === false || code.length === 0) return [];
    const change = `undo ${brief(code.join(' '))}`;
    return [{ line: hunk.oldStart, source, change, isInFix: true }];
  });
}

async function mutated(name: string, starter: string, solved: string): Promise<Mutation[]> {
  // An emptied string is nearly always a message, or a name without which nothing runs.
  const options = { plugins: null, ignorers: [], excludedMutations: ['StringLiteral'] };
  const file = { name, content: solved, mutate: true };
  const { mutants } = await new Instrumenter(silent).instrument([file], options);

  const lines = solved.split(/(?<=\n)/);
  const offsetOf = ({ line, column }: { line: number; column: number }): number =>
    lines.slice(0, line).join('').length + column;
  const isNew = diffLines(starter, solved).flatMap(({ added, removed, count }) =>
    removed ? [] : Array<boolean>(count).fill(added),
  );
  return mutants
    .filter(({ status }) => status !== 'Ignored')
    .map(({ location, replacement, mutatorName }) => {
      const [start, end] = [offsetOf(location.start), offsetOf(location.end)];
      const code = mutatorName === 'LogicalOperator' ? `(${replacement})` : replacement;
      return {
        line: location.start.line + 1,
        source: solved.slice(0, start) + code + solved.slice(end),
        change: `${brief(solved.slice(start, end))}  →  ${brief(replacement)}`,
        isInFix: isNew.slice(location.start.line, location.end.line + 1).includes(true),
      };
    });
}

function brief(code: string): string {
  const line = code.replace(/\s+/g, ' ');
  return line.length > 70 ? `${line.slice(0, 69)}…` : line;
}
