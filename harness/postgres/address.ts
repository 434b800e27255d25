import { isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';

/** From the weakest to the strictest. They mean what they do in libpq. */
export const sslModes = ['disable', 'prefer', 'require', 'verify-ca', 'verify-full'] as const;

export interface Security {
  sslMode: (typeof sslModes)[number];
  /** The login must prove that nobody stands between the client and the server. */
  needsBinding?: boolean;
  /** Whose signature the server's certificate must bear, if not that of one whom Node trusts. */
  authority?: { file: string; certificates: string };
}

/** Where a database is, and how to log in to it. */
export interface Address extends Security {
  host: string;
  port: number;
  user: string;
  password: string;
  database: string;
}

/** Names the server in a message. It never includes the password. */
export function hostAndPort({ host, port }: Address): string {
  return `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
}

export function urlOf(address: Address): string {
  const login = [address.user, address.password].filter(Boolean).map(encodeURIComponent).join(':');
  const options = [
    address.sslMode !== 'disable' && `sslmode=${address.sslMode}`,
    address.needsBinding && 'channel_binding=require',
    address.authority && `sslrootcert=${encodeURIComponent(address.authority.file)}`,
  ].filter(Boolean);
  const query = options.length > 0 ? `?${options.join('&')}` : '';
  return `postgres://${login}@${hostAndPort(address)}/${encodeURIComponent(address.database)}${query}`;
}

/** `require` only encrypts, `verify-ca` checks the certificate, and `verify-full` its name too. */
export function tlsOptions({ host, sslMode, authority }: Address): ConnectionOptions | false {
  if (sslMode === 'disable') return false;
  return {
    host,
    servername: isIP(host) ? undefined : host,
    rejectUnauthorized: sslMode.startsWith('verify'),
    ca: authority?.certificates,
    // Anyone can get some certificate from an authority that Node trusts, so then the name counts.
    ...(sslMode === 'verify-ca' && authority && { checkServerIdentity: () => undefined }),
  };
}
