import { randomUUID } from 'node:crypto';
import { type EntityManager, type MikroORM, raw } from '@mikro-orm/postgresql';
import pLimit from 'p-limit';
import { Customer } from '../../shop/entities.ts';
import { GiftCard, Redemption } from './entities.ts';

const sides = ['cards', 'shop'] as const;
type Side = (typeof sides)[number];
export type Databases = Record<Side, MikroORM>;

export interface Claim {
  cardId: number;
  customerId: number;
  amount: number;
}

/** `finish` needs a connection, so redemptions that wait for its rows must not take all ten. */
const inTurn = pLimit(5);

/** Moves money from a gift card to a customer's credit. */
export function redeem(dbs: Databases, claim: Claim): Promise<void> {
  return inTurn(() => transfer(dbs, claim));
}

async function transfer(dbs: Databases, claim: Claim): Promise<void> {
  const { cardId, customerId, amount } = claim;
  const id = randomUUID();
  try {
    await prepare(dbs, 'cards', id, async (em) => {
      const card = await em.findOneOrFail(GiftCard, cardId);
      card.balance = raw('balance - ?', [amount]);
    });
    await prepare(dbs, 'shop', id, async (em) => {
      const customer = await em.findOneOrFail(Customer, customerId);
      customer.credit = raw('credit + ?', [amount]);
    });
  } catch (error) {
    for (const side of sides) {
      if ((await preparedIds(dbs, side)).includes(id)) await finish(dbs, side, id, 'rollback');
    }
    throw error;
  }
  // This row is the decision to commit, and recovery obeys it. If the insert throws, it may still
  // have been saved, so both sides stay prepared until recovery has looked.
  await dbs.shop.em.fork().insert(Redemption, { id });
  for (const side of sides) await finish(dbs, side, id, 'commit');
}

/** Ends the redemptions that were interrupted. Call it only while none is under way. */
export async function recover(dbs: Databases): Promise<void> {
  for (const side of sides) {
    for (const id of await preparedIds(dbs, side)) {
      const isDecided = (await dbs.shop.em.fork().count(Redemption, { id })) > 0;
      await finish(dbs, side, id, isDecided ? 'commit' : 'rollback');
    }
  }
}

type Work = (em: EntityManager) => Promise<void>;
type Ending = 'commit' | 'rollback';

/** The COMMIT that MikroORM sends afterwards finds no open transaction, and does nothing. */
async function prepare(dbs: Databases, side: Side, id: string, work: Work): Promise<void> {
  await dbs[side].em.fork().transactional(async (em) => {
    // A row that an interrupted redemption has left prepared stays locked until recovery.
    await em.execute("set local lock_timeout = '5s'");
    await work(em);
    await em.flush();
    await em.execute('prepare transaction ?', [`${side}:redeem:${id}`]);
  });
}

async function finish(dbs: Databases, side: Side, id: string, how: Ending): Promise<void> {
  await dbs[side].em.fork().execute(`${how} prepared ?`, [`${side}:redeem:${id}`]);
}

async function preparedIds(dbs: Databases, side: Side): Promise<string[]> {
  const prefix = `${side}:redeem:`;
  const sql =
    'select gid from pg_prepared_xacts where database = current_database() and gid like ?';
  const rows = await dbs[side].em.fork().execute<{ gid: string }[]>(sql, [`${prefix}%`]);
  return rows.map(({ gid }) => gid.slice(prefix.length));
}
