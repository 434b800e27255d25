import { type EntityManager, LockMode, defineEntity, p } from '@mikro-orm/postgresql';
import { expect } from 'vitest';
import type { Shop } from '../fixtures/shop.ts';
import { type KataTest, testWith } from '../fixtures/test.ts';
import type { Case } from '../sweep/cases.ts';
import type { Condition } from '../sweep/condition.ts';
import type { Caller, Scenario, Script, Stage } from '../sweep/scenario.ts';
import { type SweepFailure, sweep } from '../sweep/sweep.ts';
import type { Wire } from '../wire/wire.ts';

export const Account = defineEntity({
  name: 'Account',
  properties: { id: p.integer().primary().autoincrement(), balance: p.integer() },
});
export const Entry = defineEntity({
  name: 'Entry',
  properties: { id: p.integer().primary().autoincrement() },
});

/** Tests of the sweep pay one coin at a time out of one account, with an entry for each. */
export const test: KataTest = testWith({ entities: [Account, Entry] });

export async function debit(em: EntityManager, isLocked = true): Promise<'paid'> {
  const lockMode = isLocked ? LockMode.PESSIMISTIC_WRITE : undefined;
  (await em.findOneOrFail(Account, 1, { lockMode })).balance--;
  em.create(Entry, {});
  return 'paid';
}

export const pay = ({ em }: Pick<Caller, 'em'>): Promise<'paid'> =>
  em.fork().transactional((tx) => debit(tx));

type Toy = Scenario<{ shop: Shop }>;

/** The books must balance, and each answer must be true. */
export function paying(
  act: (caller: Caller, stage: Stage) => Promise<unknown>,
  more: Partial<Script> = {},
): Toy {
  return async (stage) => {
    const { shop } = stage;
    await shop.add('account', { balance: 100 });
    stage.instances();
    return {
      actors: { pays: (caller) => act(caller, stage) },
      async check({ outcomes, isInDoubt }) {
        const entries = (await shop.all('entry')).length;
        expect((await shop.get('account', 1)).balance, 'The books should balance').toBe(
          100 - entries,
        );
        const paid = outcomes.filter((it) => it === 'paid').length;
        expect(entries, 'Each payment should have one entry').oneOf(isInDoubt ? [paid, 1] : [paid]);
      },
      ...more,
    };
  };
}

/** Runs a sweep, and gives the ids of its cases and how it failed, if it did. */
export async function swept(
  { shop, wire }: { shop: Shop; wire: Wire },
  toy: Toy,
  condition: Condition,
  only?: Case,
): Promise<{ ids: string[]; failure?: SweepFailure }> {
  const ids: string[] = [];
  const rig = { wire, orms: shop, extras: { shop }, onStep: () => {} };
  const failure = await sweep(rig, toy, condition, {
    only,
    reset: (spared) => shop.reset(spared),
    onCase: (id) => ids.push(id),
  });
  return { ids, failure };
}
