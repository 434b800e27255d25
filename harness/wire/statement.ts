/** A statement as it crossed the wire. */
export interface Statement {
  /** Connections are numbered from 1, in the order that they were opened. */
  readonly connection: number;
  readonly database: string;
  readonly sql: string;
  /** Bound values. MikroORM binds none: it writes them into the SQL. */
  readonly parameters: readonly (string | null)[];
  /** Whether a transaction was open on the connection when this was sent. */
  readonly inTransaction: boolean;
  /** How many rows came back. */
  rows: number;
  /** The size of those rows. */
  bytes: number;
  /** The first row, if it is one whole number, as a count is. */
  number?: string;
  /** What Postgres says it did, such as `UPDATE 1`. An aborted transaction's COMMIT says `ROLLBACK`. */
  tag?: string;
  error?: { code: string; message: string };
  fault?: Fault;
  finished: boolean;
}

export type Fault =
  /** The connection drops, and Postgres never sees the statement. */
  | { kind: 'cut-before' }
  /** Postgres applies the statement, and the connection drops, or is reset, before the reply. */
  | { kind: 'cut-after'; isReset?: boolean }
  /** The client's end drops while the statement is on its way, and it still arrives. */
  | { kind: 'cut-during' }
  /** Postgres raises this SQLSTATE in place of running the statement. */
  | { kind: 'fail'; code: string };

/** A pattern is tried on the SQL as sent, and on its plain form, so that quoting does not matter. */
export type Matcher = RegExp | ((statement: Statement) => boolean);

export function matches(matcher: Matcher, statement: Statement): boolean {
  if (typeof matcher === 'function') return matcher(statement);
  return statement.sql.search(matcher) >= 0 || plainSql(statement.sql).search(matcher) >= 0;
}

/** Lower case, single spaces, no comments and no quotes around names. String values are kept. */
export function plainSql(sql: string): string {
  return sql
    .replace(/('[^']*(?:'|$))|(?:\s|--.*|\/\*[^]*?\*\/)+|[A-Z"]+/g, (text, value?: string) => {
      if (value) return value;
      return /^[A-Z"]/.test(text) ? text.replaceAll('"', '').toLowerCase() : ' ';
    })
    .trim()
    .replace(/^start transaction\b/, 'begin')
    .replace(/^end\b/, 'commit');
}

/** Matches only the nth statement that `matcher` would, counting from 1. Use each one once. */
export function nth(position: number, matcher: Matcher): Matcher {
  let seen = 0;
  return (statement) => matches(matcher, statement) && ++seen === position;
}
