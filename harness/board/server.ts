import type { ServerResponse } from 'node:http';
import { join } from 'node:path';
import rateLimit from '@fastify/rate-limit';
import {
  type FastifyError,
  type FastifyInstance,
  type FastifyReply,
  type FastifyRequest,
  fastify,
} from 'fastify';
import { readFiles } from '../course/files.ts';
import { type View, limits, reportSchema, wantsAgenda } from './protocol.ts';
import type { Room } from './room.ts';
import { type HostSecrets, isSameToken, tokenPattern } from './secrets.ts';

const refreshMs = 250;
const assetTypes: Readonly<Record<string, string>> = {
  'board.css': 'text/css',
  'board.js': 'text/javascript',
};
const headers = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:",
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store',
};

export interface BoardOptions {
  room: Room;
  secrets: HostSecrets;
  hideNames: boolean;
  /** The slugs that attendees' guides should take, if not the whole course. */
  agenda?: readonly string[];
  joinLink: () => string;
}

function refuse(reply: FastifyReply, status: number, message: string): FastifyReply {
  return reply.code(status).type('text/plain; charset=utf-8').send(`${message}\n`);
}

function keyOf(request: FastifyRequest): string | undefined {
  return new RegExp(`^Bearer (${tokenPattern})$`).exec(request.headers.authorization ?? '')?.[1];
}

/** The board's routes. The caller decides where it listens. */
export async function createBoard({
  room,
  secrets,
  hideNames,
  agenda,
  joinLink,
}: BoardOptions): Promise<FastifyInstance> {
  const app = fastify({
    bodyLimit: limits.bodyBytes,
    requestTimeout: 10_000,
    forceCloseConnections: true,
  });
  const page = readFiles(join(import.meta.dirname, 'page'));
  const badLink = 'This link is not for this board. Ask the facilitator for the current one.';

  app.addHook('onRequest', async (request, reply) => {
    const { token } = request.params as { token?: string };
    const real = request.routeOptions.url?.startsWith('/join')
      ? secrets.joinToken
      : secrets.viewToken;
    reply.headers(headers);
    return token !== undefined && isSameToken(token, real)
      ? undefined
      : refuse(reply, 404, badLink);
  });
  await app.register(rateLimit, {
    max: limits.requestsPerWindow,
    timeWindow: limits.windowMs,
    // By attendee, because a whole room may share one address.
    keyGenerator: (request) => keyOf(request) ?? `${request.ip} ${request.routeOptions.url}`,
  });
  app.setErrorHandler((error: FastifyError, _, reply) => {
    const status = error.statusCode ?? 500;
    const messages: Record<number, string> = {
      413: `A report has at most ${limits.bodyBytes} bytes.`,
      429: `At most ${limits.requestsPerWindow} requests are taken in ${limits.windowMs / 1000} s. Wait a moment.`,
    };
    return refuse(
      reply,
      status,
      messages[status] ?? (status < 500 ? 'A report must be JSON.' : 'The board failed.'),
    );
  });

  app.get('/join/:token', (_, reply) =>
    reply
      .type('text/plain')
      .send(
        `In your course folder, run:\n\nnpm start -- --join ${joinLink()} --name "Your name"\n`,
      ),
  );
  app.post('/join/:token', (request, reply) => {
    const key = keyOf(request);
    if (!key)
      return refuse(
        reply,
        401,
        'A report needs its attendee’s key. Join with "npm start -- --join".',
      );
    const report = reportSchema.safeParse(request.body);
    if (!report.success)
      return refuse(reply, 400, `The report was refused: ${report.error.issues[0]?.message}.`);
    if (!room.take(key, report.data))
      return refuse(reply, 409, `The board is full, at ${limits.attendees} attendees.`);
    if (request.headers.prefer === wantsAgenda) return reply.send({ agenda: agenda ?? null });
    return reply.code(204).send();
  });

  app.get('/board/:token', (_, reply) => reply.redirect(`/board/${secrets.viewToken}/`));
  app.get('/board/:token/', (_, reply) =>
    reply.type('text/html; charset=utf-8').send(page['index.html']),
  );
  for (const [file, type] of Object.entries(assetTypes)) {
    app.get(`/board/:token/${file}`, (_, reply) =>
      reply.type(`${type}; charset=utf-8`).send(page[file]),
    );
  }
  streamViews(app, () => ({ ...room.view(hideNames), joinLink: joinLink() }));
  return app;
}

/** Sends each page the view whenever it has changed, as server-sent events. */
function streamViews(app: FastifyInstance, view: () => View): void {
  const lastSent = new Map<ServerResponse, string>();
  const refresh = (): void => {
    if (lastSent.size === 0) return;
    const event = `data: ${JSON.stringify(view())}\n\n`;
    for (const [stream, last] of lastSent) {
      // A page that reads slowly gets the newest view when it catches up, and no backlog.
      if (last === event || stream.writableNeedDrain) continue;
      stream.write(event);
      lastSent.set(stream, event);
    }
  };
  const timer = setInterval(refresh, refreshMs).unref();
  app.addHook('onClose', () => clearInterval(timer));

  app.get('/board/:token/events', (_, reply) => {
    if (lastSent.size >= limits.viewers)
      return refuse(reply, 409, `At most ${limits.viewers} pages can be open. Close one.`);
    const stream = reply.hijack().raw;
    stream.writeHead(200, { ...headers, 'content-type': 'text/event-stream' });
    stream.on('close', () => lastSent.delete(stream));
    lastSent.set(stream, '');
    refresh();
    return reply;
  });
}
