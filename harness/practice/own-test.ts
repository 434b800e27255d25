/** The learner's own test of a kata. It starts as the kata's first story, without its assertions. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseAst } from 'vitest/node';
import { SetupError, codeOf, messageOf } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import { ownTestFile } from '../course/starters.ts';

interface Node {
  type: string;
  start: number;
  end: number;
  name?: string;
  id?: Node;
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

export const ownTestPathOf = (kata: Kata): string => join(kata.root, kata.dir, ownTestFile);

/** Makes the file unless it is there, and says whether it did. */
export function startOwnTest(kata: Kata): boolean {
  try {
    writeFileSync(ownTestPathOf(kata), firstDraftOf(kata), { flag: 'wx' });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw new SetupError(
      `${kata.dir}/${ownTestFile} could not be made (${messageOf(error)}).`,
      `Make that folder writable. If it is gone, run "npm run kata -- reset ${kata.slug}".`,
    );
  }
}

export function firstDraftOf(kata: Kata): string {
  const source = withoutAssertions(kata.starter[kata.testFile] ?? '');
  const statements = statementsOf(source);
  const story = statements.find(isTest);
  const name = story?.expression?.arguments?.[0];
  if (!story || !name)
    throw new SetupError(`${kata.testFile} has no test.`, 'Choose another kata.');

  // What the story needs, and the statements that declare nothing, such as hooks.
  const kept = new Set(statements.filter((it) => it.type === 'ExpressionStatement' && !isTest(it)));
  kept.add(story);
  const used = new Set<string>(['expect']);
  for (const statement of kept) {
    for (const identifier of identifiersIn(statement)) used.add(identifier);
    for (const other of statements)
      if (declaredBy(other).some((it) => used.has(it))) kept.add(other);
  }

  const imports = statements
    .filter(({ type }) => type === 'ImportDeclaration')
    .flatMap((it) => importOf(it, source, used));
  const setUp = statements.flatMap((it, at) =>
    kept.has(it) && it !== story ? source.slice(statements[at - 1]?.end, it.end).trim() : [],
  );
  const test = `test('say here what must hold'${source.slice(name.end, story.end)}`;
  const advice = [
    '// This is the ordinary case, which works, and it asserts nothing. Make the incident happen, and',
    '// assert the goal. docs/fixtures.md has what you can use. Add as many tests as you like.',
  ];
  return `${[imports.join('\n'), ...setUp, [...advice, test].join('\n')].join('\n\n')}\n`;
}

/** The kata's own modules are imported whole, as the incident may need what the story does not. */
function importOf(statement: Node, source: string, used: ReadonlySet<string>): string[] {
  const text = source.slice(statement.start, statement.end);
  const { specifiers = [] } = statement;
  const from = statement.source?.value ?? '';
  const needed = specifiers.filter((it) => used.has(it.local?.name ?? ''));
  if (needed.length === specifiers.length || /^\.\/[^?]+$/.test(from)) return [text];
  if (needed.some(({ type }) => type !== 'ImportSpecifier')) return [text];
  const names = needed.map(({ start, end }) => source.slice(start, end));
  return names.length > 0 ? [`import { ${names.join(', ')} } from '${from}';`] : [];
}

/** Each `expect(value, message).toBe(…)` prints the two, as getting the value may be what runs the kata. */
function withoutAssertions(source: string): string {
  let [text, at] = ['', 0];
  for (const node of nodesIn(statementsOf(source))) {
    const chain = node.type === 'AwaitExpression' ? node.argument : node;
    const given = chain?.type === 'CallExpression' && node.start >= at && givenToExpect(chain);
    if (!given) continue;
    const [value, message] = given.map(({ start, end }) => source.slice(start, end));
    const printed = [message, node === chain ? value : `await Promise.allSettled([${value}])`];
    text += `${source.slice(at, node.start)}console.log(${printed.filter(Boolean).join(', ')})`;
    at = node.end;
  }
  return text + source.slice(at);
}

function givenToExpect({ callee, object, arguments: given }: Node): Node[] | undefined {
  const inner = callee ?? object;
  const isVariant =
    callee?.object?.name === 'expect' && /^(soft|fail)$/.test(callee.property?.name ?? '');
  return callee?.name === 'expect' || isVariant ? given : inner && givenToExpect(inner);
}

const statementsOf = (source: string): Node[] => parseAst(source, { lang: 'ts' }).body as Node[];
const isTest = ({ expression }: Node): boolean => expression?.callee?.name === 'test';
const identifiersIn = (node?: Node): string[] => nodesIn(node).flatMap(({ name }) => name ?? []);

function declaredBy(statement: Node): string[] {
  return (statement.declarations ?? [statement]).flatMap(({ id }) => identifiersIn(id));
}

/** Outermost first, in the order of the source. */
function nodesIn(value: unknown): Node[] {
  if (typeof value !== 'object' || value === null) return [];
  const inner = Object.values(value).flatMap(nodesIn);
  const nodes = 'type' in value ? [value as Node, ...inner] : inner;
  return nodes.sort((a, b) => a.start - b.start);
}
