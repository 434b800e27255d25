import { SetupError } from '../basics/setup-error.ts';
import type { Address } from './address.ts';
import { securityIn } from './url-options.ts';

export const pinnedImage = 'postgres:18.7-alpine';

/** The server that the user asked for. `programs` says where an embedded one's come from. */
export type Choice =
  | { kind: 'automatic' | 'container'; image: string; programs?: string }
  | { kind: 'embedded'; programs?: string }
  | { kind: 'url'; address: Address };

const urlForm = 'postgres://user:password@host:5432/database';

export function readChoice(env: NodeJS.ProcessEnv): Choice {
  const value = unquote(env.KATA_POSTGRES);
  const image = unquote(env.KATA_POSTGRES_IMAGE) || pinnedImage;
  const programs = unquote(env.KATA_POSTGRES_PROGRAMS) || undefined;
  if (value === '') return { kind: 'automatic', image, programs };
  if (value.toLowerCase() === 'container') return { kind: 'container', image };
  if (value.toLowerCase() === 'embedded') return { kind: 'embedded', programs };
  if (/^postgres(ql)?:\/\//i.test(value)) return { kind: 'url', address: parseUrl(value) };
  // The value is not repeated: a mistyped URL still holds a password.
  throw new SetupError(
    'KATA_POSTGRES is neither "container", "embedded" nor a postgres:// URL.',
    `Unset it to have a server chosen for you, or use one of those. A URL looks like ${urlForm}.`,
  );
}

/** `set NAME="value"` in cmd.exe keeps the quotes, and any trailing space. */
function unquote(value = ''): string {
  return value.trim().replace(/^(["'])(.*)\1$/, '$2');
}

function parseUrl(value: string): Address {
  const url = URL.parse(value);
  if (!url || url.hash || url.pathname.includes('@')) throw malformed('cannot be read');
  if (!url.hostname) throw malformed('names no host');
  if (!url.username) throw malformed('names no user');

  const security = securityIn(url.searchParams);
  try {
    return {
      host: url.hostname.replace(/^\[(.*)\]$/, '$1'),
      port: Number(url.port || 5432),
      user: decodeURIComponent(url.username),
      password: decodeURIComponent(url.password),
      database: decodeURIComponent(url.pathname.slice(1)) || 'postgres',
      ...security,
    };
  } catch {
    throw malformed('has a stray %');
  }
}

function malformed(problem: string): SetupError {
  return new SetupError(
    `The URL in KATA_POSTGRES ${problem}.`,
    `Write it as ${urlForm}, and percent-encode any / ? # or % in the password.`,
  );
}
