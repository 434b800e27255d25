import { printable } from '../basics/printable.ts';
import { SetupError } from '../basics/setup-error.ts';
import { parseOrUndefined } from '../course/files.ts';
import {
  type Report,
  heartbeatMs,
  limits,
  nameSchema,
  replySchema,
  wantsAgenda,
} from './protocol.ts';
import { attendeeKey, tokenPattern } from './secrets.ts';

/** Changes that come closer together than this go in one report. */
const gatherMs = 250;
const patienceMs = 5000;

export type Standing = Omit<Report, 'name'>;

/** Tells a workshop's board how the learner is doing. Nothing ever waits for it. */
export class Reporter implements Disposable {
  /** Called when the board stops taking reports, with the reason, and when it takes them again. */
  onTrouble: (trouble: string | undefined) => void = () => {};
  /** Called when the board first names an agenda, and when it is started again with another or none. */
  onAgenda: (slugs: readonly string[] | null) => void = () => {};
  /** Why the last report was not taken. */
  trouble?: string;
  #agenda = 'null';
  readonly #link: string;
  readonly #name: string;
  readonly #key: string;
  readonly #closed = new AbortController();
  #body?: string;
  #timer?: NodeJS.Timeout;
  #isSoon = false;

  constructor(root: string, link: string, name: string | undefined) {
    const url = URL.parse(link.trim());
    const token = new RegExp(`^/join/(${tokenPattern})/?$`).exec(url?.pathname ?? '')?.[1];
    if (!url || !token || !/^https?:$/.test(url.protocol)) {
      throw new SetupError(
        '--join was not given a join link.',
        'Copy the whole link from the facilitator. It looks like http://<address>/join/<32 characters>.',
      );
    }
    const checked = nameSchema.safeParse(name ?? '');
    if (!checked.success) {
      throw new SetupError(
        `--join needs --name, and ${checked.error.issues[0]?.message}.`,
        'Add, for example: --name "Kim"',
      );
    }
    this.#link = `${url.origin}/join/${token}`;
    this.#name = checked.data;
    this.#key = attendeeKey(root, token, checked.data);
  }

  update(standing: Standing): void {
    const body = JSON.stringify({ name: this.#name, ...standing });
    if (body === this.#body) return;
    const isFirst = this.#body === undefined;
    this.#body = body;
    // With no timer, a report is on its way, and the next is planned when it has ended.
    if (isFirst) void this.#send();
    else if (this.#timer && !this.#isSoon) this.#plan(gatherMs);
  }

  [Symbol.dispose](): void {
    this.#closed.abort();
    clearTimeout(this.#timer);
  }

  #plan(ms: number): void {
    clearTimeout(this.#timer);
    this.#isSoon = ms === gatherMs;
    this.#timer = setTimeout(() => void this.#send(), ms).unref();
  }

  async #send(): Promise<void> {
    this.#timer = undefined;
    const body = this.#body;
    const trouble = await this.#post(body).catch(
      () => 'The board does not answer. Carry on: it will catch up.',
    );
    if (this.#closed.signal.aborted) return;
    this.#plan(body === this.#body ? heartbeatMs : gatherMs);
    if (trouble !== this.trouble) this.onTrouble((this.trouble = trouble));
  }

  async #post(body: string | undefined): Promise<string | undefined> {
    const response = await fetch(this.#link, {
      method: 'POST',
      headers: {
        authorization: `Bearer ${this.#key}`,
        'content-type': 'application/json',
        prefer: wantsAgenda,
      },
      body,
      redirect: 'error',
      signal: AbortSignal.any([this.#closed.signal, AbortSignal.timeout(patienceMs)]),
    });
    const text = await startOf(response);
    if (!response.ok) return `The board says: ${printable(text.slice(0, 200).trim())}`;
    const agenda = replySchema.safeParse(parseOrUndefined(text)).data?.agenda;
    if (agenda !== undefined && JSON.stringify(agenda) !== this.#agenda) {
      this.#agenda = JSON.stringify(agenda);
      this.onAgenda(agenda);
    }
    return undefined;
  }
}

/** Only so much of an answer is read, as it comes from another machine. */
async function startOf(response: Response): Promise<string> {
  let text = '';
  for await (const chunk of response.body?.pipeThrough(new TextDecoderStream()) ?? []) {
    text += chunk;
    if (text.length > limits.bodyBytes) break;
  }
  return text;
}
