import { cycleAt, fewestRepeats } from './cycles.ts';
import type { WireEvent } from './recording.ts';
import { gistOf, shortSql } from './short-sql.ts';
import type { Statement } from './statement.ts';

/** One thing to show: in a connection's lane or, with no connection, across the page. */
export interface Step {
  connection?: number;
  /** What the connection's database is called, if the story has two. */
  database?: string;
  text: string;
  /** What came of it. It is never cut short to make room. */
  outcome?: string;
  /** The text is what the code printed. It may have several lines, and is shown whole. */
  isPrinted?: boolean;
}

const shown = { first: 20, last: 30 };

/** Turns events into words, folds repetition, and leaves out the middle of a long story. */
export function stepsOf(
  events: readonly WireEvent[],
  databaseNames: ReadonlyMap<string, string> = new Map(),
): Step[] {
  const waited = new Set(events.map((event) => event.kind === 'blocked' && event.statement));
  const described = events.map((event) => stepOf(event, waited));
  const steps = withoutMiddle(fold(withoutCatalogueReads(described)));
  if (databaseNames.size < 2) return steps;

  const statements = events.flatMap((event) => ('statement' in event ? event.statement : []));
  const databases = new Map(
    statements.map((it) => [it.connection, databaseNames.get(it.database)]),
  );
  return steps.map((step) => ({ ...step, database: databases.get(step.connection ?? 0) }));
}

/** The connections of a story, in order. */
export function lanesOf(steps: readonly Step[]): { connection: number; database?: string }[] {
  return [...Map.groupBy(steps, (step) => step.connection)]
    .flatMap(([connection, [first]]) =>
      connection ? { connection, database: first?.database } : [],
    )
    .sort((a, b) => a.connection - b.connection);
}

/** One event in words. A statement that `waited` has its outcome told where its wait ends. */
export function stepOf(event: WireEvent, waited: ReadonlySet<Statement | false> = new Set()): Step {
  if (event.kind === 'note') return { text: event.text };
  if (event.kind === 'printed') return { text: event.lines.join('\n'), isPrinted: true };
  if (event.kind === 'gap') return { text: `${event.events} steps were not recorded` };
  if (event.kind === 'pool-wait') {
    return {
      text: `a caller waits for the pool, which has lent out all its connections (${event.size})`,
    };
  }
  if (event.kind === 'dropped') {
    return { connection: event.connection, text: '(closed, so its transaction rolls back)' };
  }
  const { statement } = event;
  const { connection } = statement;
  switch (event.kind) {
    case 'statement': {
      const outcome = waited.has(statement) ? undefined : outcomeOf(statement);
      return { connection, text: shortSql(statement), outcome };
    }
    case 'blocked':
      return {
        connection,
        text: `(waits for ${event.by ? `connection ${event.by}’s` : 'a'} lock)`,
      };
    case 'resumed':
      return { connection, text: '(the wait ends)', outcome: outcomeOf(statement) };
    case 'held':
      return { connection, text: `(held before ${gistOf(statement)})` };
    case 'in-flight':
      return {
        connection,
        text: `(connection cut, with ${gistOf(statement)} on its way)`,
      };
    case 'reply-held':
      return { connection, text: '(its reply is held)' };
    case 'reply-released':
      return { connection, text: '(the reply arrives)' };
  }
}

export function outcomeOf(statement: Statement): string | undefined {
  const { fault, error, tag = '', rows } = statement;
  if (fault?.kind === 'cut-before') {
    return `✗ connection cut ${rows > 0 ? `after ${counted(rows)}` : 'before it was sent'}`;
  }
  if (error) {
    const message = error.code === '25P02' ? 'the transaction is aborted' : error.message;
    return `✗ ${error.code} ${message}${fault?.kind === 'fail' ? ' (injected)' : ''}`;
  }
  if (fault?.kind === 'cut-after' && fault.isReset) return '✗ applied, and then ECONNRESET';
  if (fault?.kind === 'cut-after' || fault?.kind === 'cut-during')
    return '✗ applied, but the reply was lost';
  if (!statement.finished) return rows > 0 ? `→ ${counted(rows)} so far` : '→ no reply yet';
  if (tag === 'ROLLBACK' && shortSql(statement).startsWith('commit')) return '✗ rolled back';

  if (rows === 1 && statement.number && shortSql(statement).startsWith('count ')) {
    return `→ ${statement.number}`;
  }

  const [, verb, count] = /^(INSERT|UPDATE|DELETE|SELECT|FETCH) (?:\d+ )?(\d+)$/.exec(tag) ?? [];
  if (verb === 'SELECT' || verb === 'FETCH') return `→ ${counted(rows)}`;
  return verb && count !== '1' ? `→ ${counted(Number(count))}` : undefined;
}

function counted(rows: number): string {
  return `${rows} ${rows === 1 ? 'row' : 'rows'}`;
}

/** Prints have bounds of their own, and all stay. */
function withoutMiddle(steps: Step[]): Step[] {
  const middle = new Set(steps.filter((step) => !step.isPrinted).slice(shown.first, -shown.last));
  const kept: Step[] = [];
  for (let at = 0; at < steps.length;) {
    let end = at;
    while (middle.has(steps[end] as Step)) end++;
    kept.push(end - at > 1 ? { text: `${end - at} more steps` } : (steps[at] as Step));
    at = Math.max(end, at + 1);
  }
  return kept;
}

/** A schema tool asks Postgres about itself a dozen times in a row, which is one step of the story. */
function withoutCatalogueReads(steps: Step[]): Step[] {
  const isRead = (step: Step | undefined, connection?: number): boolean =>
    step?.connection === connection &&
    /^(select|with) .*\b(pg_(?!\w+\()\w+|information_schema)\b/.test(step?.text ?? '') &&
    /^→ \d+ rows?$/.test(step?.outcome ?? '');
  const kept = [...steps];
  for (let at = 0; at < kept.length; at++) {
    const connection = kept[at]?.connection;
    let count = 0;
    while (isRead(kept[at + count], connection)) count++;
    const text = `(${count} reads of the system catalogues)`;
    if (count >= fewestRepeats) kept.splice(at, count, { connection, text });
  }
  return kept;
}

/** Shows once any run of steps that repeats with nothing but its values changed. */
function fold(steps: Step[]): Step[] {
  const shapes = steps.map(({ connection, text, outcome = '' }) =>
    connection ? `${text}${outcome}`.replace(/'[^']*'|\b\d{1,4}\b/g, '?') : `note ${text}`,
  );
  const folded: Step[] = [];
  for (let at = 0; at < steps.length;) {
    const { length, repeats } = cycleAt(shapes, at);
    const cycle = steps.slice(at, at + length);
    folded.push(...cycle);
    if (repeats > 1) {
      const what = length === 1 ? 'the same' : `these ${length} steps`;
      const run = steps.slice(at, at + length * repeats);
      const lanes = new Set(run.flatMap((step) => step.connection ?? [])).size;
      const where = lanes > 1 ? `, on ${lanes} connections` : '';
      const text = `${what}, ${repeats - 1} more times${where}`;
      folded.push(lanes === 1 ? { connection: cycle[0]?.connection, text: `(${text})` } : { text });
    }
    at += length * repeats;
  }
  return folded;
}
