import { parse } from 'yaml';
import type { z } from 'zod';
import { SetupError, messageOf } from '../basics/setup-error.ts';

/** A Markdown file's text, without its front matter and its title. */
export function bodyOf(markdown: string): string {
  return markdown
    .replace(/^---\n[^]*?\n---\n/, '')
    .replace(/^\s*# .*/, '')
    .trim();
}

/** Splits a text at its `---` line, and checks the YAML above it. `source` names it in errors. */
export function readFrontMatter<Schema extends z.ZodType>(
  text: string,
  schema: Schema,
  source: string,
): { data: z.infer<Schema>; body: string } {
  const invalid = (problem: string): SetupError =>
    new SetupError(
      `The front matter of ${source} ${problem}.`,
      'docs/writing-katas.md lists the fields of each file.',
    );
  const [, head, body = ''] = /^(?:---\n)?(.*?)^--- *$\n?(.*)/ms.exec(text) ?? [];
  if (head === undefined) throw invalid('is missing, or does not end in a line of ---');

  let fields: unknown;
  try {
    fields = parse(head);
  } catch (error) {
    throw invalid(`is not YAML (${messageOf(error).split('\n')[0]?.replace(/:$/, '')})`);
  }
  const result = schema.safeParse(fields);
  if (result.success) return { data: result.data, body };
  const issues = result.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`);
  throw invalid(`is wrong (${issues.join('; ')})`);
}
