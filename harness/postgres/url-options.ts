import { readFileSync } from 'node:fs';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import { type Security, sslModes } from './address.ts';

const any = /^/;

/** The options that are taken, with their values. Those of `any` value tune a client, and are ignored. */
const known: Readonly<Record<string, RegExp>> = {
  sslmode: /^(disable|allow|prefer|require|no-verify|verify-ca|verify-full)$/,
  ssl: /^(true|false|1|0)$/,
  sslaccept: /^(strict|accept_invalid_certs)$/,
  sslrootcert: /./,
  channel_binding: /^(disable|prefer|require)$/,
  sslnegotiation: /^postgres$/,
  schema: /^public$/,
  target_session_attrs: /^(any|read-write|primary)$/,
  application_name: any,
  connect_timeout: any,
  connection_limit: any,
  pool_timeout: any,
  uselibpqcompat: any,
};

const remedies: Readonly<Record<string, string>> = {
  sslmode: `Use one of: ${sslModes.join(', ')}.`,
  pgbouncer: 'The katas need sessions of their own. Use your host’s direct URL, not its pooler’s.',
  schema: 'Remove it. The katas make their own databases, and use the schema public in those.',
};

/** Reads a URL's options. Where two ask for different things, the stricter wins or it is an error. */
export function securityIn(options: URLSearchParams): Security {
  for (const [name, value] of options) {
    if (Object.hasOwn(known, name) && known[name]?.test(value) && options.getAll(name).length === 1)
      continue;
    // A mistyped URL can put its password anywhere, so only a name that is an option's is repeated.
    const isName = /^(ssl|gss|krb|require)[a-z_]*$|^(options|pgbouncer|host|password)$/.test(name);
    const which = isName || Object.hasOwn(known, name) ? `: ${name}` : '';
    throw new SetupError(
      `The URL in KATA_POSTGRES has an option that the katas cannot honour as it is given${which}.`,
      (Object.hasOwn(remedies, name) && remedies[name]) ||
        `If you can do without it, remove it. They take each of these once: ${Object.keys(known).join(', ')}.`,
    );
  }
  const authority = options.get('sslrootcert');
  const needsBinding = options.get('channel_binding') === 'require';
  const named = options.get('sslmode')?.replace('allow', 'prefer').replace('no-verify', 'require');
  const isStrict = options.get('sslaccept') === 'strict' || authority === 'system';
  const asked = [
    named,
    (needsBinding || options.has('sslaccept')) && 'require',
    authority && 'verify-ca',
    (isStrict || (/^(true|1)$/.test(options.get('ssl') ?? '') && !named)) && 'verify-full',
    /^(true|1)$/.test(options.get('ssl') ?? '') && 'require',
  ];
  const sslMode = sslModes.findLast((mode) => asked.includes(mode)) ?? 'disable';
  if (named === 'disable' && sslMode !== 'disable') {
    throw new SetupError(
      'The URL in KATA_POSTGRES has sslmode=disable, and another option that needs TLS.',
      'Remove one of them.',
    );
  }
  return {
    sslMode,
    ...(needsBinding && { needsBinding }),
    ...(authority && authority !== 'system' && { authority: readAuthority(authority) }),
  };
}

function readAuthority(file: string): Security['authority'] {
  try {
    return { file, certificates: readFileSync(file, 'utf8') };
  } catch (error) {
    throw new SetupError(
      `The sslrootcert in KATA_POSTGRES cannot be read (${messageOf(error)}).`,
      'Give the full path of the certificate that your host supplies.',
    );
  }
}
