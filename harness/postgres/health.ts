import { SetupError, messageOf } from '../basics/setup-error.ts';
import { withConnection } from './connect.ts';
import type { Server } from './provision.ts';

/** Tests that failed because the server went away say nothing about the kata. */
export async function assertReachable({ address }: Server): Promise<void> {
  try {
    await withConnection(address, (client) => client.query('select 1'));
  } catch (error) {
    throw new SetupError(
      `PostgreSQL went away during the run (${messageOf(error)}).`,
      'Run it again. If this keeps happening, check the machine for free memory and disk space.',
    );
  }
}
