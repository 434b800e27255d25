import { parseAst } from 'vitest/node';

/** As much of ESTree as a first draft needs. */
export interface Node {
  type: string;
  start: number;
  end: number;
  name?: string;
  id?: Node;
  init?: Node;
  local?: Node;
  source?: { value: string };
  argument?: Node;
  arguments?: Node[];
  callee?: Node;
  object?: Node;
  property?: Node;
  expression?: Node;
  declarations?: Node[];
  specifiers?: Node[];
}

export const statementsOf = (source: string): Node[] =>
  parseAst(source, { lang: 'ts' }).body as Node[];

export const identifiersIn = (node?: Node): string[] =>
  nodesIn(node).flatMap(({ name }) => name ?? []);

/** Outermost first, in the order of the source. */
export function nodesIn(value: unknown): Node[] {
  if (typeof value !== 'object' || value === null) return [];
  const inner = Object.values(value).flatMap(nodesIn);
  const nodes = 'type' in value ? [value as Node, ...inner] : inner;
  return nodes.sort((a, b) => a.start - b.start);
}

/** Replaces each outermost node that `textFor` has a text for. An empty one takes its line with it. */
export function rewritten(source: string, textFor: (node: Node) => string | undefined): string {
  let [text, at] = ['', 0];
  for (const node of nodesIn(statementsOf(source))) {
    const replacement = node.start >= at ? textFor(node) : undefined;
    if (replacement === undefined) continue;
    text += source.slice(at, node.start);
    text = replacement === '' ? text.trimEnd() : text + replacement;
    at = node.end;
  }
  return text + source.slice(at);
}
