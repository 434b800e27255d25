import { type EntityManager, UniqueConstraintViolationException } from '@mikro-orm/postgresql';
import { Member, Voucher } from './entities.ts';

export interface Applicant {
  email: string;
  name: string;
}

export interface Membership {
  memberId: number;
  isNew: boolean;
}

const welcomeAmount = 500;

/** Finds the member with this address, or makes one. `em` is the request's context. */
export async function join(em: EntityManager, applicant: Applicant): Promise<Membership> {
  const email = applicant.email.toLowerCase();
  // The fork keeps the request's own changes out of this flush, which could fail and lose them.
  const club = em.fork();

  const known = await club.findOne(Member, { email });
  if (known) return { memberId: known.id, isNew: false };

  const member = club.create(Member, { email, name: applicant.name });
  club.create(Voucher, { member, amount: welcomeAmount });
  try {
    await club.flush();
  } catch (error) {
    if (!(error instanceof UniqueConstraintViolationException)) throw error;
    // A rival has committed this address since we looked. Our whole flush was rolled back.
    const winner = await club.findOne(Member, { email });
    if (!winner) throw error;
    return { memberId: winner.id, isNew: false };
  }
  return { memberId: member.id, isNew: true };
}
