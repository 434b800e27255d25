import { serialize } from 'pg-protocol';
import { BufferReader } from 'pg-protocol/dist/buffer-reader.js';
import { typeOf } from './frames.ts';
import { type Statement, plainSql } from './statement.ts';

const longestValue = 200;

function bodyOf(frame: Buffer, start = 5): BufferReader {
  const reader = new BufferReader();
  reader.setBuffer(start, frame);
  return reader;
}

/** Finds the SQL in a client's frames, in the simple protocol or the extended one. */
export class RequestReader {
  readonly #prepared = new Map<string, string>();

  read(frames: Buffer[]): Pick<Statement, 'sql' | 'parameters'> | undefined {
    let request: Pick<Statement, 'sql' | 'parameters'> | undefined;
    for (const frame of frames) {
      const type = typeOf(frame);
      if (type === 'Q') return { sql: frame.toString('utf8', 5, frame.length - 1), parameters: [] };
      const body = bodyOf(frame);
      if (type === 'P') this.#prepared.set(body.cstring(), body.cstring());
      if (type === 'B') {
        body.cstring();
        request = { sql: this.#prepared.get(body.cstring()) ?? '', parameters: boundValues(body) };
      }
    }
    return request;
  }
}

function boundValues(body: BufferReader): (string | null)[] {
  const count = (): number => body.int16() & 0xffff;
  body.bytes(2 * count());
  return Array.from({ length: count() }, () => {
    const length = body.int32();
    return length < 0 ? null : body.bytes(length).toString('utf8', 0, longestValue);
  });
}

/** Notes on `statement` what a frame of its reply says. */
export function readReply(frame: Buffer, statement: Statement): void {
  const type = typeOf(frame);
  if (type === 'D') {
    if (statement.rows++ === 0) statement.number = numberIn(frame);
    statement.bytes += frame.length;
  } else if (type === 'C') {
    statement.tag = frame.toString('utf8', 5, frame.length - 1);
  } else if (type === 'E') {
    const fields = frame.toString('utf8', 5, Math.min(frame.length, 2000)).split('\0');
    const field = (key: string): string => fields.find((text) => text[0] === key)?.slice(1) ?? '';
    // The client hears of an error at once, before the server says that it is ready again.
    statement.finished = true;
    statement.error = { code: field('C'), message: field('M') };
  }
}

/** A row is its type, length and number of columns, and then each value after its own length. */
function numberIn(row: Buffer): string | undefined {
  if (row.length > 30 || row.readInt16BE(5) !== 1) return undefined;
  return /^\d+$/.exec(row.toString('latin1', 11))?.[0];
}

const failureMessages: Readonly<Record<string, string>> = {
  '40001': 'could not serialize access',
  '40P01': 'deadlock detected',
  '53100': 'disk full',
  '55P03': 'lock not available',
  '57014': 'statement cancelled',
};

/**
 * Frames that make Postgres raise `code`, to send in place of a statement. The error is the
 * server's own, so it aborts an open transaction. A COMMIT that fails also ends the transaction.
 */
export function failureInPlaceOf(sql: string, code: string, last: Buffer): Buffer[] {
  const message = failureMessages[code] ?? 'the statement failed';
  const raise = `do $$ begin raise '${message}' using errcode = '${code}'; end $$`;
  const ends = /^(commit(?! prepared)|prepare transaction)\b/.test(plainSql(sql));
  return [
    ...(ends ? ['rollback', raise] : [raise]).flatMap((text) => [
      serialize.parse({ text }),
      serialize.bind(),
      serialize.execute(),
    ]),
    typeOf(last) === 'H' ? serialize.flush() : serialize.sync(),
  ];
}
