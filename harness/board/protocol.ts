import { z } from 'zod';

/** Each is well above what a real room needs. docs/workshop/board.md states them. */
export const limits = {
  bodyBytes: 32 * 1024,
  nameLength: 40,
  attendees: 500,
  viewers: 20,
  requestsPerWindow: 50,
  windowMs: 10_000,
};

/** A guide reports this often even if nothing has changed, which refills a restarted board. */
export const heartbeatMs = 3000;

export const nameSchema = z
  .string()
  .trim()
  .min(1, 'a name cannot be empty')
  .max(limits.nameLength, `a name has at most ${limits.nameLength} characters`)
  .regex(/^[^\p{Cc}\p{Bidi_Control}\p{Zl}\p{Zp}]*$/u, 'a name cannot hold control characters');

/** All that leaves a learner's machine. */
export const reportSchema = z.strictObject({
  name: nameSchema,
  kata: z.string().max(100).optional(),
  failingTest: z.string().max(200).optional(),
  hints: z.int().min(0).max(100),
  needsHelp: z.boolean(),
  /** The slugs of the katas that have passed. */
  passed: z.array(z.string().max(100)),
});

export type Report = z.infer<typeof reportSchema>;

/** A guide that sends this `prefer` header is answered with the agenda. Older ones get 204. */
export const wantsAgenda = 'return=representation';

/** The slugs of the agenda's katas, in its order, or null if the board has no agenda. */
export const replySchema = z.object({ agenda: z.array(z.string().max(100)).nullable() });

/** All that the projector's page is told. */
export interface View {
  joinLink: string;
  present: number;
  total: number;
  namesHidden: boolean;
  katas: { title: string; passed: number; working: number }[];
  stuck: { kata: string; test: string; count: number }[];
  help: { name?: string; kata: string; hints: number }[];
}
