import { type Statement, plainSql } from './statement.ts';

const longestInput = 4000;

/** Rewrites on SQL whose string values have been set aside, so that none can match inside one. */
const rewrites: readonly (readonly [RegExp, string])[] = [
  [/ as [a-z]\d+\b/g, ''],
  [/\b[a-z]\d+\./g, ''],
  [/^select (?:distinct )?count\(.*?\)(?: as \w+)? from /, 'count '],
  [/^select (?:.*? )??from /, 'select '],
  [/ returning .*$/, ''],
  [/ limit 1\b/, ''],
  [/^(select|count) (\w+) where id = (\d+)(?=$| for )/, '$1 $2 $3'],
  [/^update (\w+) (set .*) where id = (\d+)$/, 'update $1 $3 $2'],
  [/^delete from (\w+) where id (?:= (\d+)|in \((\d+)\))$/, 'delete $1 $2$3'],
  [/^insert into (\w+) \([^)]*\) values /, 'insert $1 '],
  [/^(begin|set transaction) isolation level /, '$1 '],
  [/;$/, ''],
];

/** The gist of a statement, for a reader who knows the shop: `update product 1 set stock = 4`. */
export function shortSql({ sql, parameters }: Pick<Statement, 'sql' | 'parameters'>): string {
  const values: string[] = [];
  const setAside = (value: string): string => `'${values.push(value) - 1}'`;
  const skeleton = plainSql(sql.slice(0, longestInput))
    .replace(/'[^']*(?:''[^']*)*'?/g, setAside)
    .replace(/\$(\d+)/g, (placeholder, position: string) => {
      const value = parameters[Number(position) - 1];
      if (value === undefined) return placeholder;
      return value === null || /^-?\d+$/.test(value) ? String(value) : setAside(`'${value}'`);
    });
  return shortened(skeleton).replace(/'(\d+)'/g, (_, index: string) => values[Number(index)] ?? '');
}

/** A statement's verb and table, such as `update product`. */
export function gistOf(statement: Pick<Statement, 'sql' | 'parameters'>): string {
  const text = shortSql(statement);
  const [, parts = '', main = text] = /^(with \(.*?\) )(.*)$/s.exec(text) ?? [];
  return parts + firstWords(main);
}

const firstWords = (text: string): string => text.split(' ', 2).join(' ').replace(/\(.*/s, '');

/** Of a `with`, each part is cut to its verb and table, so that the main verb is in view. */
function shortened(skeleton: string): string {
  const { parts, main } = splitWith(skeleton);
  const rest = rewrites.reduce((text, [pattern, to]) => text.replace(pattern, to), main);
  if (parts.length === 0) return rest;
  const gists = parts.map((part) =>
    firstWords(shortened(part).replace(/^(insert|delete) (into|from) /, '$1 ')),
  );
  return `with (${gists.join(', ')}) ${rest}`;
}

function splitWith(skeleton: string): { parts: string[]; main: string } {
  const parts: string[] = [];
  let main = skeleton;
  for (let lead = 'with (?:recursive )?'; ; lead = ', ?') {
    const head = new RegExp(
      `^${lead}\\w+ ?(?:\\([^)]*\\) ?)?as (?:(?:not )?materialized ?)?\\(`,
    ).exec(main);
    if (!head) return { parts, main };
    let end = head[0].length;
    for (let depth = 1; depth > 0 && end < main.length; end++) {
      depth += { '(': 1, ')': -1 }[main.charAt(end)] ?? 0;
    }
    parts.push(main.slice(head[0].length, end - 1).trim());
    main = main.slice(end).trim();
  }
}
