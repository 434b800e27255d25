import { join } from 'node:path';
import { applyPatch, parsePatch } from 'diff';
import { z } from 'zod';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import type { Kata } from './catalogue.ts';
import { type Files, readFiles } from './files.ts';
import { readFrontMatter } from './front-matter.ts';

const prose = z.string().min(1);
const wrongSchema = z.strictObject({ title: prose, tempts: prose, fails: prose, caughtBy: prose });
const alsoSchema = z.strictObject({ title: prose, tradeOff: prose });

/** Another way to edit a starter, kept as a patch. */
export interface Variant {
  /** Such as `wrong/singleton-context`. */
  name: string;
  diff: string;
  /** The files that the patch changes, as it leaves them. */
  files: Files;
}

export type WrongFix = Variant & z.infer<typeof wrongSchema>;
export type OtherFix = Variant & z.infer<typeof alsoSchema>;

export function wrongFixesOf(kata: Kata): WrongFix[] {
  return readVariants(kata, 'wrong', wrongSchema);
}

export function otherFixesOf(kata: Kata): OtherFix[] {
  return readVariants(kata, 'also', alsoSchema);
}

function readVariants<Head extends object>(
  kata: Kata,
  kind: 'wrong' | 'also',
  schema: z.ZodType<Head>,
): (Variant & Head)[] {
  const folder = `solutions/${kata.path}/${kind}`;
  return Object.entries(readFiles(join(kata.root, folder))).map(([file, text]) => {
    const source = `${folder}/${file}`;
    const { data, body: diff } = readFrontMatter(text, schema, source);
    try {
      const name = `${kind}/${file.replace(/\.patch$/, '')}`;
      return { ...data, name, diff, files: patched(kata, diff) };
    } catch (error) {
      throw new SetupError(
        `${source} does not apply (${messageOf(error)}).`,
        'Make it again, as a diff from the starter.',
      );
    }
  });
}

function patched(kata: Kata, diff: string): Files {
  const patches = parsePatch(diff).filter((patch) => patch.hunks.length > 0);
  if (patches.length === 0) throw new Error('it changes nothing');
  return Object.fromEntries(
    patches.map((patch) => {
      const file = (patch.newFileName ?? '').replace(/^b\//, '');
      if (!kata.edit.includes(file)) throw new Error(`${file} is not a file that learners edit`);
      const text = applyPatch(kata.starter[file] ?? '', patch);
      if (text === false) throw new Error(`${file} does not have the lines that it expects`);
      return [file, text];
    }),
  );
}
