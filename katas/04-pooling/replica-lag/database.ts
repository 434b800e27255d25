import type { ConnectionOptions, Options } from '@mikro-orm/postgresql';

/** What the shop's ORM is started with, beside its entities and the primary's address. */
export function withReplica(replica: ConnectionOptions): Partial<Options> {
  return { replicas: [replica] };
}
