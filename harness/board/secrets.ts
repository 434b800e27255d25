import { hash, randomBytes, timingSafeEqual } from 'node:crypto';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import writeFileAtomic from 'write-file-atomic';
import { z } from 'zod';
import { readTextIfAny } from '../course/files.ts';
import { stateFolder } from '../course/paths.ts';
import { whenFree } from '../basics/when-free.js';

export const tokenPattern = '[0-9a-f]{32}';
const token = z.string().regex(new RegExp(`^${tokenPattern}$`));

const hostSchema = z.object({
  version: z.literal(1),
  port: z.int().min(0).max(65_535),
  joinToken: token,
  viewToken: token,
});
const attendeeSchema = z.object({ version: z.literal(1), secret: token });

/** Kept between runs, so that links still work after the board has been restarted. */
export type HostSecrets = z.infer<typeof hostSchema>;

const newToken = (): string => randomBytes(16).toString('hex');

export function isSameToken(given: string, real: string): boolean {
  return timingSafeEqual(hash('sha256', given, 'buffer'), hash('sha256', real, 'buffer'));
}

export function newHostSecrets(): HostSecrets {
  return { version: 1, port: 0, joinToken: newToken(), viewToken: newToken() };
}

export function savedHostSecrets(root: string): HostSecrets | undefined {
  return read(root, 'board.json', hostSchema);
}

export function saveHostSecrets(root: string, secrets: HostSecrets): void {
  write(root, 'board.json', secrets);
}

/** The key under which one name writes to one board. It is the same after the guide restarts. */
export function attendeeKey(root: string, joinToken: string, name: string): string {
  let saved = read(root, 'attendee.json', attendeeSchema);
  if (!saved) write(root, 'attendee.json', (saved = { version: 1, secret: newToken() }));
  return hash('sha256', JSON.stringify([saved.secret, joinToken, name])).slice(0, 32);
}

function read<T>(root: string, file: string, schema: z.ZodType<T>): T | undefined {
  try {
    return schema.parse(JSON.parse(readTextIfAny(join(stateFolder(root), file)) ?? ''));
  } catch {
    return undefined;
  }
}

function write(root: string, file: string, data: object): void {
  mkdirSync(stateFolder(root), { recursive: true });
  const text = `${JSON.stringify(data)}\n`;
  whenFree(() => writeFileAtomic.sync(join(stateFolder(root), file), text, { mode: 0o600 }));
}
