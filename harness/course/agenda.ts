import { existsSync, statSync } from 'node:fs';
import { basename, extname, join, resolve } from 'node:path';
import { parse } from 'yaml';
import { z } from 'zod';
import { printable } from '../basics/printable.ts';
import { SetupError, messageOf } from '../basics/setup-error.ts';
import type { Kata } from './catalogue.ts';
import { listFiles, readText } from './files.ts';
import { findKata, findTrack } from './naming.ts';

/** Around the time that a kata's own metadata gives. */
const introductionMinutes = 2;
const debriefMinutes = 3;
const demoMinutes = 6;
const reviewMinutes = 10;

const agendaFolder = 'docs/workshop/agendas';
const formatHelp = 'docs/workshop/index.md shows the format.';

const stepSchema = z.union(
  [
    z.string(),
    z.strictObject({ demo: z.string() }),
    z.strictObject({ talk: z.string(), minutes: z.int().positive() }),
    z.strictObject({
      review: z.union([z.string(), z.int().transform(String)]),
      minutes: z.int().positive().optional(),
    }),
    z.strictObject({ break: z.int().positive() }),
    z.strictObject({ session: z.string() }),
  ],
  'a step is a slug, or has "demo", "review", "break", "session", or "talk" and "minutes"',
);
const agendaSchema = z.strictObject({
  version: z.literal(1, 'this release reads only version 1').optional(),
  title: z.union([z.string(), z.number().transform(String)], 'it must be text').optional(),
  about: z.string().optional(),
  steps: z.array(stepSchema),
});

export type Slot = { minutes: number } & (
  | { kind: 'kata' | 'demo'; kata: Kata }
  | { kind: 'talk'; title: string }
  /** `of` is a kata's slug or a track's folder. */
  | { kind: 'review'; of: string }
);

export interface Agenda {
  title: string;
  about?: string;
  /** The clock starts again for each, as for the days of a course. */
  sessions: { title?: string; slots: Slot[] }[];
  minutes: number;
  katas: [Kata, ...Kata[]];
}

export function builtInAgendas(root: string): string[] {
  return listFiles(join(root, agendaFolder)).map((file) => basename(file, '.yaml'));
}

/** `name` is one of the course's own agendas, or a file. */
export function loadAgenda(root: string, katas: readonly Kata[], name: string): Agenda {
  const file = locate(root, name);
  const { title = basename(file, extname(file)), about, steps } = readAgenda(file, name);

  const sessions: Agenda['sessions'] = [];
  for (const [at, step] of steps.entries()) {
    if (typeof step === 'object' && 'session' in step) {
      sessions.push({ title: step.session, slots: [] });
      continue;
    }
    if (sessions.length === 0) sessions.push({ slots: [] });
    try {
      sessions.at(-1)?.slots.push(slotOf(step, katas));
    } catch (error) {
      if (!(error instanceof SetupError)) throw error;
      throw new SetupError(`Step ${at + 1} of ${name}: ${error.problem}`, error.remedy);
    }
  }
  const slots = sessions.flatMap((session) => session.slots);
  const [first, ...rest] = new Set(slots.flatMap((slot) => ('kata' in slot ? slot.kata : [])));
  if (!first) throw new SetupError(`The agenda ${name} has no katas.`, formatHelp);
  const minutes = slots.reduce((sum, slot) => sum + slot.minutes, 0);
  return { title, about, sessions, minutes, katas: [first, ...rest] };
}

function slotOf(
  step: Exclude<z.infer<typeof stepSchema>, { session: string }>,
  katas: readonly Kata[],
): Slot {
  if (typeof step === 'string') {
    const kata = findKata(katas, step);
    return { kind: 'kata', kata, minutes: introductionMinutes + kata.minutes + debriefMinutes };
  }
  if ('demo' in step)
    return { kind: 'demo', kata: findKata(katas, step.demo), minutes: demoMinutes };
  if ('review' in step) {
    const of = findTrack(katas, step.review) ?? findKata(katas, step.review).slug;
    return { kind: 'review', of, minutes: step.minutes ?? reviewMinutes };
  }
  if ('break' in step) return { kind: 'talk', title: 'Break', minutes: step.break };
  return { kind: 'talk', title: step.talk, minutes: step.minutes };
}

function locate(root: string, name: string): string {
  const names = builtInAgendas(root);
  if (names.includes(name.toLowerCase()))
    return join(root, agendaFolder, `${name.toLowerCase()}.yaml`);
  // npm runs scripts from the root, and says in INIT_CWD where the user was.
  const places = [process.env.INIT_CWD ?? '.', '.'].map((folder) => resolve(folder, name));
  const file = places.find((path) => existsSync(path) && statSync(path).isFile());
  if (file) return file;
  throw new SetupError(
    `There is no agenda "${printable(name)}".`,
    `Give the path of a file, or one of: ${names.join(', ')}.`,
  );
}

function readAgenda(file: string, name: string): z.infer<typeof agendaSchema> {
  const text = readText(file).replaceAll('\r', '\n');
  if (text.includes('\uFFFD')) {
    throw new SetupError(`The agenda ${name} is not UTF-8.`, 'Save it with that encoding.');
  }
  let data: unknown;
  try {
    data = parse(text, { logLevel: 'error' });
  } catch (error) {
    const reason = printable(messageOf(error).split('\n')[0] ?? '').replace(/:$/, '');
    throw new SetupError(`The agenda ${name} is not YAML (${reason}).`, formatHelp);
  }
  if (typeof data === 'string') {
    throw new SetupError(
      `The agenda ${name} is not a list.`,
      'Begin each line with "- ", as in "- lost-update".',
    );
  }
  const result = agendaSchema.safeParse(
    Array.isArray(data) ? { steps: data } : (data ?? { steps: [] }),
  );
  if (result.success) return result.data;
  const issues = result.error.issues.map(({ path: [field = 'its fields', at], message }) =>
    printable(`${typeof at === 'number' ? `step ${at + 1}` : String(field)}: ${message}`),
  );
  throw new SetupError(`The agenda ${name} is wrong (${issues.join('; ')}).`, formatHelp);
}
