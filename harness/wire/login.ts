import { serialize } from 'pg-protocol';
import { typeOf } from './frames.ts';

/** AuthenticationCleartextPassword. */
export const passwordRequest: Buffer = Buffer.from('520000000800000003', 'hex');

/** How a session began, kept so that another client can be logged in to the same backend. */
export class Login {
  readonly database: string;
  /** The same for clients that ask for the same session. Wiping one may not restore its options. */
  readonly key?: string;
  /** What the server said, apart from the password exchange. */
  readonly greeting: Buffer[] = [];
  needsPassword = false;

  constructor(opening: Buffer) {
    this.database = settingOf(opening, 'database');
    if (!settingOf(opening, 'options')) this.key = opening.toString('hex');
  }

  hear(frame: Buffer): void {
    const isChallenge = typeOf(frame) === 'R' && frame.readInt32BE(5) !== 0;
    if (isChallenge) this.needsPassword = true;
    // A copy, as the frame is a view of a whole chunk.
    else this.greeting.push(Buffer.from(frame));
  }
}

export function isPassword(frame: Buffer, password: string): boolean {
  return frame.equals(serialize.password(password));
}

function settingOf(opening: Buffer, name: string): string {
  const words = opening.toString('utf8', 8).split('\0');
  const at = words.findIndex((word, index) => index % 2 === 0 && word === name);
  return at < 0 ? '' : (words[at + 1] ?? '');
}
