import * as fc from 'fast-check';
import stringWidth from 'string-width';
import { expect, test } from 'vitest';
import { gistOf, shortSql } from './short-sql.ts';
import { stepsOf } from './steps.ts';
import { renderTimeline } from './timeline.ts';

const sent = (connection, sql, rest = {}) => ({
  kind: 'statement',
  statement: { connection, sql, parameters: [], rows: 0, finished: true, ...rest },
});
const render = (events, width) => renderTimeline(stepsOf(events), width);

test('each connection has a lane, and notes run across', () => {
  const read = 'select "a0".* from "account" as "a0" where "a0"."id" = 1 limit 1';
  expect(
    render([
      sent(1, read, { rows: 1, tag: 'SELECT 1' }),
      { kind: 'note', text: 'Ben arrives' },
      sent(2, 'update "account" set "balance" = 90 where "id" = 1', { tag: 'UPDATE 0' }),
      sent(1, 'commit', { error: { code: '40001', message: 'try again' } }),
    ]).split('\n'),
  ).toEqual([
    '  connection 1                           connection 2',
    '  select account 1 → 1 row',
    '  · Ben arrives',
    '                                         update account 1 set balance = 90',
    '                                           → 0 rows',
    '  commit ✗ 40001 try again',
  ]);
});

test('lanes that do not fit side by side are staggered and numbered', () => {
  const events = ['begin', 'select 1', 'commit', 'rollback'].map((sql, at) => sent(at + 1, sql));
  expect(render(events).split('\n').slice(1)).toEqual([
    '  1│ begin',
    '      2│ select 1',
    '          3│ commit',
    '              4│ rollback',
  ]);
});

test('a run of reads of the system catalogues is one step, but a lone one is shown', () => {
  const read = (table) => sent(1, `select * from ${table}`, { tag: 'SELECT 0' });
  const tables = ['pg_class', 'information_schema.views', 'pg_type', 'pg_proc'];
  const events = [...tables.map(read), sent(1, 'drop table customer'), read('pg_prepared_xacts')];
  expect(render(events).split('\n').slice(1)).toEqual([
    '  (4 reads of the system catalogues)',
    '  drop table customer',
    '  select pg_prepared_xacts → 0 rows',
  ]);
});

test('repetition is folded', () => {
  const events = Array.from({ length: 100 }, (_, id) => [
    sent(1, `select * from product where id = ${id}`),
    sent(1, `update product set name = 'n${id}' where id = ${id}`),
  ]).flat();
  expect(render(events).split('\n').slice(1)).toEqual([
    '  select product 0',
    "  update product 0 set name = 'n0'",
    '  (these 2 steps, 99 more times)',
  ]);
});

test('an error in the middle of a repetition is not folded away', () => {
  const events = Array.from({ length: 20 }, (_, at) =>
    sent(1, 'select 1', at === 9 ? { error: { code: '40001', message: 'try again' } } : {}),
  );
  expect(render(events)).toContain('40001');
});

test('shortening leaves values as they are', () => {
  const sql = `insert into "product" ("name") values ('O''Neil as p0 "X" limit 1') returning "id"`;
  expect(shortSql({ sql, parameters: [] })).toBe(`insert product ('O''Neil as p0 "X" limit 1')`);
  expect(shortSql({ sql: 'delete from t where a = $1 or b = $2', parameters: ['7', 'X'] })).toBe(
    "delete from t where a = 7 or b = 'X'",
  );
});

test('a statement that begins with "with" keeps its verb', () => {
  const sql = `with taken (id) as (update product set name = ')' where id in (1, 2) returning id),
    sale as materialized (insert into "order" (total) select 5 from taken returning id)
    insert into order_line (order_id) values (7) returning id`;
  expect(shortSql({ sql, parameters: [] })).toBe(
    'with (update product, insert order) insert order_line (7)',
  );
  expect(gistOf({ sql, parameters: [] })).toBe(
    'with (update product, insert order) insert order_line',
  );
});

test('with two databases, each lane names its own', () => {
  const names = new Map([
    ['kata_1', 'shop'],
    ['kata_2', 'log'],
  ]);
  const events = ['begin', 'select 1', 'commit', 'rollback'].map((sql, at) =>
    sent(at + 1, sql, { database: `kata_${(at % 2) + 1}` }),
  );
  expect(renderTimeline(stepsOf(events.slice(0, 2), names))).toMatch(
    /^ +connection 1 \(shop\) +connection 2 \(log\)$/m,
  );
  expect(renderTimeline(stepsOf(events, names))).toContain('4 log│ rollback');
});

test('whatever the data, it fits the page and holds no control characters', async () => {
  const text = fc
    .array(
      fc.oneof(
        fc.string({ unit: 'binary' }),
        fc.constantFrom('\u001B[2J', '漢字'.repeat(30), '\n', '\u202E'),
      ),
    )
    .map((parts) => parts.join(''));
  const event = fc.oneof(
    text.map((value) => ({ kind: 'note', text: value })),
    fc
      .tuple(fc.integer({ min: 1, max: 12 }), text, fc.option(text, { nil: undefined }))
      .map(([lane, value, message]) =>
        sent(lane, `select '${value}'`, { error: message && { code: '23505', message } }),
      ),
  );
  await fc.assert(
    fc.property(
      fc.array(event, { maxLength: 12 }),
      fc.constantFrom(80, 40, 24),
      (events, width) => {
        for (const line of render(events, width).split('\n')) {
          expect(stringWidth(line)).toBeLessThanOrEqual(width);
          expect(line).not.toMatch(/[\p{Cc}\p{Bidi_Control}]/u);
        }
      },
    ),
    { seed: 1 },
  );
});
