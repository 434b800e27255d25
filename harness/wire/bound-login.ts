import { on } from 'node:events';
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import { serialize } from 'pg-protocol';
import { boundMechanism } from '../postgres/connect.ts';
import { FrameReader, typeOf } from './frames.ts';

interface Session {
  response: string;
}

interface Sasl {
  startSession(mechanisms: string[], socket: Socket): Session;
  continueSession(session: Session, password: string, data: string, socket: Socket): Promise<void>;
  finalizeSession(session: Session, data: string): void;
}

const sasl = createRequire(import.meta.url)('pg/lib/crypto/sasl.js') as Sasl;
const codes = { ok: 0, sasl: 10, saslContinue: 11, saslFinal: 12 };

/**
 * Logs in for a client, and gives what the server said apart from the password exchange. Channel
 * binding ties a login to its TLS connection, and that is the tap's, so the client cannot do it.
 */
export async function logInBound(
  socket: Socket,
  opening: Buffer,
  password: string,
): Promise<Buffer[]> {
  const reader = new FrameReader('server');
  const greeting: Buffer[] = [];
  const session = sasl.startSession([boundMechanism], socket);
  let isProved = false;

  socket.write(opening);
  for await (const [chunk] of on(socket, 'data', { close: ['close'] })) {
    for (const frame of reader.push(chunk as Buffer)) {
      const code = typeOf(frame) === 'R' ? frame.readInt32BE(5) : undefined;
      const data = frame.toString('utf8', 9);
      if (code === codes.sasl) {
        socket.write(serialize.sendSASLInitialResponseMessage(boundMechanism, session.response));
      } else if (code === codes.saslContinue) {
        await sasl.continueSession(session, password, data, socket);
        socket.write(serialize.sendSCRAMClientFinalMessage(session.response));
      } else if (code === codes.saslFinal) {
        sasl.finalizeSession(session, data);
        isProved = true;
      } else if (typeOf(frame) === 'E') {
        return [frame];
      } else if (!isProved || (code ?? codes.ok) !== codes.ok) {
        throw new Error('The server did not use channel binding.');
      } else {
        greeting.push(frame);
        if (typeOf(frame) === 'Z') return greeting;
      }
    }
  }
  throw new Error('The server hung up during the login.');
}
