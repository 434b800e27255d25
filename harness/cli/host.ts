import { once } from 'node:events';
import { type AddressInfo, isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { printable } from '../basics/printable.ts';
import { SetupError, codeOf, messageOf } from '../basics/setup-error.ts';
import { Room } from '../board/room.ts';
import { newHostSecrets, saveHostSecrets, savedHostSecrets } from '../board/secrets.ts';
import { createBoard } from '../board/server.ts';
import type { Course } from '../course/course.ts';
import { portOf } from './port.ts';

export interface HostOptions {
  interface?: string;
  port?: string;
  agenda?: string;
  hideNames?: boolean;
  newLinks?: boolean;
}

export async function host(course: Course, options: HostOptions): Promise<number> {
  if (options.agenda !== undefined) course.follow(options.agenda);
  const address = addressOf(options.interface);
  const secrets = (!options.newLinks && savedHostSecrets(course.root)) || newHostSecrets();
  if (options.port !== undefined) secrets.port = portOf(options.port);

  const shown = reachableAs(address);
  const origin = (): string => `http://${isIP(shown) === 6 ? `[${shown}]` : shown}:${secrets.port}`;
  const joinLink = (): string => `${origin()}/join/${secrets.joinToken}`;
  const room = new Room(course.katas);
  await using board = await createBoard({
    room,
    secrets,
    joinLink,
    agenda: options.agenda === undefined ? undefined : course.katas.map(({ slug }) => slug),
    hideNames: options.hideNames ?? false,
  });
  try {
    await board.listen({ host: address, port: secrets.port });
  } catch (error) {
    throw new SetupError(
      `The board cannot listen on ${address} (${messageOf(error)}).`,
      codeOf(error) === 'EADDRNOTAVAIL'
        ? interfaceHelp()
        : 'Stop the board that is running, or choose another --port.',
    );
  }
  secrets.port = (board.server.address() as AddressInfo).port;
  saveHostSecrets(course.root, secrets);

  console.log(`For the projector:\n  ${origin()}/board/${secrets.viewToken}/`);
  console.log(`For attendees:\n  npm start -- --join ${joinLink()} --name "Your name"`);
  if (options.interface === undefined)
    console.log(`Only this machine can reach it. ${interfaceHelp()}`);
  console.log('Ctrl-C stops it. Started again, it has the same links.');

  await Promise.race(['SIGINT', 'SIGTERM', 'SIGHUP'].map((signal) => once(process, signal)));
  return 0;
}

function ownAddresses(): { name: string; address: string; internal: boolean }[] {
  return Object.entries(networkInterfaces()).flatMap(([name, entries = []]) =>
    entries
      .filter(({ family }) => family === 'IPv4')
      .map(({ address, internal }) => ({ name, address, internal })),
  );
}

function addressOf(wanted = '127.0.0.1'): string {
  const address = isIP(wanted)
    ? wanted
    : ownAddresses().find(({ name }) => name === wanted)?.address;
  if (address) return address;
  throw new SetupError(`This machine has no interface "${printable(wanted)}".`, interfaceHelp());
}

/** "Every interface" is no address to put in a link. */
function reachableAs(address: string): string {
  if (address !== '0.0.0.0' && address !== '::') return address;
  return ownAddresses().find(({ internal }) => !internal)?.address ?? '127.0.0.1';
}

function interfaceHelp(): string {
  const choices = ownAddresses()
    .filter(({ internal }) => !internal)
    .map(({ name, address }) => `${name} (${address})`);
  return choices.length > 0
    ? `For a room, give --interface one of: ${choices.join(', ')}.`
    : 'For a room, connect to its network and give --interface.';
}
