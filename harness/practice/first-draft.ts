/** The learner's own test starts as the kata's first story and its set-up, without their assertions. */
import { SetupError } from '../basics/setup-error.ts';
import type { Kata } from '../course/catalogue.ts';
import { type Node, identifiersIn, nodesIn, rewritten, statementsOf } from './syntax.ts';

const advice = `// This is the ordinary case, which works. It prints what it finds, and asserts nothing. Make the
// incident happen, and assert the goal. Add more tests below, with the quickest first.
// docs/fixtures.md has what you can use, and docs/sweeps.md how to try every fault and overlap.`;

export function firstDraftOf(kata: Kata): string {
  const source = withoutLeftovers(withoutAssertions(kata.starter[kata.testFile] ?? ''));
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
    kept.has(it) && it !== story
      ? withoutClaims(source.slice(statements[at - 1]?.end, it.end).trim())
      : [],
  );
  const test = `${advice}\ntest('say here what must hold'${source.slice(name.end, story.end)}`;
  return `${[imports.join('\n'), ...setUp, test].join('\n\n')}\n`;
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

/**
 * `expect(value).toBe(…)` prints its value, as getting that may be what runs the kata. A call of a
 * helper such as `expectWhole(…)` goes altogether.
 */
function withoutAssertions(source: string): string {
  const awaited = (node?: Node): Node | undefined =>
    node?.type === 'AwaitExpression' ? node.argument : node;
  const isInBlock = ({ start }: Node): boolean => /[;{}]\s*$/.test(source.slice(0, start));
  return rewritten(source, (node) => {
    const isStatement = node.type === 'ExpressionStatement';
    if (isStatement && /^expect[A-Z]/.test(awaited(node.expression)?.callee?.name ?? ''))
      return isInBlock(node) ? '' : '{}';

    const chain = awaited(node);
    const value = chain?.type === 'CallExpression' ? assertedBy(chain) : undefined;
    const code = value && source.slice(value.start, value.end);
    return code && `console.log(${node === chain ? code : `await Promise.allSettled([${code}])`})`;
  });
}

function assertedBy({ callee, object, arguments: given }: Node): Node | undefined {
  const inner = callee ?? object;
  const isVariant =
    callee?.object?.name === 'expect' && /^(soft|fail)$/.test(callee.property?.name ?? '');
  return callee?.name === 'expect' || isVariant ? given?.[0] : inner && assertedBy(inner);
}

/** Takes out the constants that only assertions used. What one awaited is still done. */
function withoutLeftovers(source: string): string {
  const statements = statementsOf(source);
  const tidied = rewritten(source, (node) => {
    const { id, init } = node.declarations?.[0] ?? {};
    if (!id?.name || !init || !source.startsWith('const ', node.start)) return undefined;
    const around = statements.find(({ start, end }) => start < node.start && node.end < end);
    if (identifiersIn(around).filter((it) => it === id.name).length !== 1) return undefined;
    const awaits = nodesIn(init).some(({ type }) => type === 'AwaitExpression');
    return awaits ? `console.log(${source.slice(init.start, init.end)});` : '';
  });
  return tidied === source ? source : withoutLeftovers(tidied);
}

/** A helper's comment may say that it checks something, which it no longer does. */
const withoutClaims = (helper: string): string =>
  helper.replace(/^\/\*\*.*\bchecks\b.*\*\/\n/i, '');

const isTest = ({ expression }: Node): boolean => expression?.callee?.name === 'test';

function declaredBy(statement: Node): string[] {
  return (statement.declarations ?? [statement]).flatMap(({ id }) => identifiersIn(id));
}
