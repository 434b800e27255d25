import { join } from 'node:path';
import { parseAst } from 'vitest/node';
import type { Kata } from './catalogue.ts';
import { readTextIfAny } from './files.ts';

/** How the learner's test file differs from the original. Layout and comments do not count. */
export function testEditsOf(kata: Kata): 'none' | 'logging' | 'more' {
  const original = kata.starter[kata.testFile] ?? '';
  const present = readTextIfAny(join(kata.root, kata.dir, kata.testFile));
  if (present === original) return 'none';
  try {
    const trees = [original, present ?? ''].map((source) => parseAst(source, { lang: 'ts' }));
    const areAlike = (isLeftOut: (node: unknown) => boolean): boolean =>
      new Set(trees.map((tree) => shapeOf(tree, isLeftOut))).size === 1;
    if (areAlike(() => false)) return 'none';
    return areAlike(isLogging) ? 'logging' : 'more';
  } catch {
    return 'more';
  }
}

interface Node {
  type?: string;
  name?: string;
  value?: unknown;
  computed?: boolean;
  key?: Node;
  expression?: Node;
  callee?: Node;
  object?: Node;
  property?: Node;
}

function shapeOf(tree: object, isLeftOut: (node: unknown) => boolean): string {
  return JSON.stringify(tree, function (this: Node, field, value: unknown) {
    if (['start', 'end', 'raw'].includes(field) && this.type !== undefined) return undefined;
    // Formatters add and remove the quotes round a key, and semicolons that stand alone.
    if (field === 'key' && !this.computed) return this.key?.name ?? String(this.key?.value);
    if (typeof value === 'bigint') return `${value}n`;
    if (!Array.isArray(value)) return value;
    return value.filter((it: Node | null) => it?.type !== 'EmptyStatement' && !isLeftOut(it));
  });
}

function isLogging(node: unknown): boolean {
  const { type, expression } = Object(node) as Node;
  const { object, property } = (type === 'ExpressionStatement' && expression?.callee) || {};
  return (
    type === 'DebuggerStatement' ||
    object?.name === 'console' ||
    (object?.name === 'wire' && property?.name === 'note')
  );
}
