/** Entities in words. Nothing here changes one, or keeps one. */
import { inspect } from 'node:util';
import { type ChangeSet, type EntityManager, helper, isRaw } from '@mikro-orm/postgresql';
import type { Holding } from './scene.ts';

type Data = Record<string, unknown>;

/** The most entities that are named, and the most that are searched for changes in one look. */
export const entityLimits = { named: 6, searched: 2000 };

export function shown(value: unknown): string {
  if (isRaw(value)) {
    const { sql, params } = value as { sql: string; params: unknown[] };
    let at = 0;
    return `raw(${sql.slice(0, 60).replaceAll('?', () => shown(params[at++]))})`;
  }
  if (value instanceof Date) return value.toISOString().slice(0, 19);
  const text = inspect(value, { depth: 1, breakLength: Infinity, maxStringLength: 200 });
  return text.length > 32 ? `${text.slice(0, 31)}…` : text;
}

export const kindOf = (entity: object): string => helper(entity).__meta.className;

export function nameOf(entity: object): string {
  const wrapped = helper(entity);
  const key = wrapped.hasPrimaryKey() ? String(wrapped.getSerializedPrimaryKey()) : undefined;
  return key === undefined ? `a new ${kindOf(entity)}` : `${kindOf(entity)} ${key}`;
}

function dataOf(entity: object): Data {
  const { __meta: meta } = helper(entity);
  const data = helper(entity).__em?.getComparator().prepareEntity(entity) as Data | undefined;
  const scalars = meta.props.filter(({ kind }) => kind === 'scalar');
  return data ?? Object.fromEntries(scalars.map(({ name }) => [name, Reflect.get(entity, name)]));
}

function listed(entity: object, data: Data): string {
  const keys: readonly string[] = helper(entity).__meta.primaryKeys;
  const fields = Object.entries(data).filter(
    ([key, it]) => !keys.includes(key) && it !== null && it !== undefined,
  );
  return fields.map(([key, value]) => `${key} ${shown(value)}`).join(', ');
}

/** Such as `Product 1: name 'Mug', stock 10`. */
export function withValues(entity: object): string {
  const values = helper(entity).__initialized ? listed(entity, dataOf(entity)) : 'only its key';
  return values ? `${nameOf(entity)}: ${values}` : nameOf(entity);
}

function changesIn(before: Data | undefined, after: Data): string {
  return Object.entries(after)
    .map(([key, value]) => `${key} ${shown(before?.[key] ?? null)} → ${shown(value)}`)
    .join(', ');
}

/** How an entity differs from the copy that was loaded, such as `stock 10 → 8`. */
export function changeOf(entity: object): string | undefined {
  const { __originalEntityData: original, __meta: meta, __em: em } = helper(entity);
  if (!original || !em) return undefined;
  const changed = em.getComparator().diffEntities(meta.class, original, dataOf(entity) as never);
  return changesIn(original as Data, changed as Data) || undefined;
}

/** Call it before the write. It gives the words for afterwards, when a new row has its key. */
export function writeOf({
  entity,
  type,
  payload,
  originalEntity,
}: ChangeSet<object>): () => string {
  if (type.startsWith('delete')) return () => `deletes ${nameOf(entity)}`;
  if (type === 'create') return () => `inserts ${withValues(entity).replace(/^a new /, '')}`;
  const text = `updates ${nameOf(entity)}: ${changesIn(originalEntity as Data, payload as Data)}`;
  return () => text;
}

/** The first few, and a count of the rest. */
export function abridged<T>(
  all: readonly T[],
  words: (it: T) => string,
  named: number = entityLimits.named,
): string[] {
  if (all.length <= named + 1) return all.map(words);
  return [...all.slice(0, named).map(words), `and ${all.length - named} more`];
}

export interface Contents {
  holdings: Holding[];
  /** What a flush would write. */
  pending: string[];
}

/** `strays` are entities that the context loaded for its caller, and does not track. */
export function contentsOf(em: EntityManager, strays: readonly object[]): Contents {
  const unit = em.getUnitOfWork(false);
  const changes = new Map<object, string>();
  const held: object[] = [];
  let count = 0;
  for (const entity of unit.getIdentityMap()) {
    if (++count > entityLimits.searched) continue;
    const change = unit.getRemoveStack().has(entity) ? 'to be deleted' : changeOf(entity);
    if (change) changes.set(entity, change);
    else if (helper(entity).__initialized && held.length < entityLimits.named) held.push(entity);
    else if (!helper(entity).__initialized) count--;
  }
  for (const entity of unit.getPersistStack()) {
    if (helper(entity).__originalEntityData || helper(entity).__managed) continue;
    changes.set(entity, 'to be inserted');
    count++;
  }
  const named = [...changes.keys(), ...held].slice(0, entityLimits.named);
  const holdings = named.map((it): Holding => ({ text: withValues(it), change: changes.get(it) }));
  if (count > named.length) holdings.push({ text: `and ${count - named.length} more` });

  for (const entity of strays) {
    const change = changeOf(entity);
    if (change) changes.set(entity, `${change}, and no context tracks it`);
  }
  const pending = abridged([...changes], ([entity, change]) =>
    change === 'to be inserted' ? withValues(entity) : `${nameOf(entity)}: ${change}`,
  );
  return { holdings, pending };
}
