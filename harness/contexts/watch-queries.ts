/** Reads, and statements that go round the unit of work. */
import {
  AbstractSqlConnection,
  type EntityManager,
  QueryBuilder,
  SqlEntityManager,
  UnitOfWork,
  Utils,
} from '@mikro-orm/postgresql';
import { counted } from '../basics/counted.ts';
import { Call, type Words, harmlessly } from './call.ts';
import { abridged, kindOf, nameOf, withValues } from './entities.ts';
import type { Log } from './log.ts';
import type { Patches } from './patches.ts';

const reads = ['find', 'findAll', 'findOne', 'findOneOrFail', 'findAndCount', 'findByCursor'];
const rereads = ['refresh', 'refreshOrFail', 'populate'];
const direct = ['count', 'countBy', 'lock', 'insert', 'insertMany', 'upsert', 'upsertMany'];
const native = ['nativeUpdate', 'nativeDelete', 'execute'];
const built = [
  'execute',
  'getResult',
  'getResultList',
  'getSingleResult',
  'getCount',
  'getResultAndCount',
];

type Work = () => Promise<unknown>;

export function watchQueries(patches: Patches, log: () => Log): void {
  const follow = (em: EntityManager | undefined, subject: string, work: Work): unknown => {
    if (Call.current) return work();
    const call = new Call(log(), em);
    const trying = (): Words => ({ text: call.sql ? `sends ${call.sql}` : `asks for ${subject}` });
    return call.follow(trying, work, (result) => answerOf(call, em, subject, result));
  };

  for (const name of [...reads, ...rereads, ...direct, ...native]) {
    patches.around(SqlEntityManager.prototype, name, (em, [first], original) =>
      follow(em as EntityManager, subjectOf(name, first), original as Work),
    );
  }
  for (const name of built) {
    patches.around(QueryBuilder.prototype, name, (builder, _, original) =>
      follow(
        Reflect.get(builder, 'em') as EntityManager | undefined,
        'a query’s rows',
        original as Work,
      ),
    );
  }
  patches.around(
    AbstractSqlConnection.prototype,
    'execute',
    (connection, [query, values], original) => {
      const send = (): Promise<unknown> => {
        harmlessly(() => Call.current?.sent(textOf(connection, query, values)));
        return original() as Promise<unknown>;
      };
      if (Call.current) return send();
      const call = new Call(log());
      // With no caller of the learner's, it is MikroORM's own business.
      if (!call.at) return original();
      const words = (): Words => ({ text: `sends ${call.sql ?? 'SQL'}, through no context` });
      const isOfCatalogues = (): boolean =>
        /^(select|with) .*\b(pg_\w+|information_schema)\b(?!\()/s.test(call.sql ?? '');
      return call.follow(words, send, () => (isOfCatalogues() ? undefined : words()));
    },
  );
  patches.around(SqlEntityManager.prototype, 'stream', (em, [kind], original) => {
    if (!Call.current)
      new Call(log(), em as EntityManager).tell({ text: `streams ${subjectOf('', kind)}` });
    return original();
  });
  patches.around(SqlEntityManager.prototype, 'tryCache', (_em, _args, original) =>
    (original() as Promise<{ data?: unknown } | undefined>).then((cached) => {
      if (Call.current && cached?.data !== undefined) Call.current.isCached = true;
      return cached;
    }),
  );
  patches.around(UnitOfWork.prototype, 'register', (_unit, [entity, data], original) => {
    const loaded = Call.current?.loaded;
    const kind = kindOf(entity as object);
    if (loaded && data && Object.keys(data).length > 1)
      loaded.set(kind, (loaded.get(kind) ?? 0) + 1);
    return original();
  });
}

function subjectOf(method: string, first: unknown): string {
  if (method === 'execute') return 'some SQL';
  const [one] = Utils.asArray(first);
  return Utils.isEntity(one) ? nameOf(one as object) : Utils.className(first as never);
}

function textOf(connection: AbstractSqlConnection, query: unknown, values: unknown): string {
  if (typeof query === 'string')
    return connection.getPlatform().formatQuery(query, (values ?? []) as never);
  const builder = query as { getFormattedQuery?(): string; sql?: string };
  return builder.getFormattedQuery?.() ?? builder.sql ?? 'a query';
}

function entitiesIn(result: unknown): object[] {
  const [first] = Utils.asArray(result);
  const all = Array.isArray(first)
    ? first
    : ((Object(result) as { items?: unknown }).items ?? result);
  return Utils.asArray(Utils.isEntity(result) ? result : all).filter((it): it is object =>
    Utils.isEntity(it),
  );
}

function answerOf(
  call: Call,
  em: EntityManager | undefined,
  subject: string,
  result: unknown,
): Words | undefined {
  const entities = entitiesIn(result);
  const [first] = entities;
  if (!first) {
    if (call.isCached) return { text: `answers for ${subject} from the result cache, with no SQL` };
    if (!call.sql) return undefined;
    return { text: `sends ${call.sql}${replyTo(call.sql, result)}` };
  }
  const kind = kindOf(first);
  const what = entities.length === 1 ? nameOf(first) : `${entities.length} × ${kind}`;
  const details =
    entities.length === 1
      ? [withValues(first).replace(/^.*?: /, '')]
      : abridged(entities, withValues, 3);
  if (!call.sql) {
    const source = call.isCached ? 'the result cache' : 'its identity map';
    return { text: `answers ${what} from ${source}, with no SQL`, details };
  }
  const isTracked =
    em?.getContext(false).getUnitOfWork(false).getIdentityMap().getByEntity(first) === first;
  if (!isTracked) call.lane?.lend(entities);
  const others = [...call.loaded]
    .filter(([it]) => it !== kind)
    .map(([it, count]) => `${count} × ${it}`);
  if (others.length > 0 && !call.loaded.has(kind) && isTracked)
    return { text: `loads ${others.join(', ')}, for ${what}` };
  const verb = call.sql.startsWith('select') ? 'loads' : 'upserts';
  const parts = [
    `${/ for (no key )?(update|share)\b/.test(call.sql) ? `locks and ${verb}` : verb} ${what}`,
    others.length > 0 && `with ${others.join(', ')}`,
    !isTracked && `and does not track ${entities.length === 1 ? 'it' : 'them'}`,
  ];
  return { text: parts.filter(Boolean).join(', '), details };
}

function replyTo(sql: string, result: unknown): string {
  if (sql.startsWith('count') && typeof result === 'number') return ` → ${result}`;
  const isRead = sql.startsWith('select');
  const read = Array.isArray(result) ? result.length : result === null ? 0 : undefined;
  const rows = isRead ? read : /^(update|delete)/.test(sql) ? result : undefined;
  return typeof rows === 'number' ? ` (${counted(rows, 'row')})` : '';
}
