import { STATUS_CODES } from 'node:http';
import { MikroORM, NotFoundError, type Options, raw } from '@mikro-orm/postgresql';
import Fastify, { type FastifyError, type FastifyInstance, type FastifyReply } from 'fastify';
import { Member } from './entities.ts';
import { type Gift, type SignUp, gift, signUp } from './schemas.ts';

/** Takes lines of JSON to the company's log service. */
export interface Log {
  write(line: string): void;
}

/** The loyalty club's API. */
export async function openClub(database: Partial<Options>, log: Log): Promise<FastifyInstance> {
  const app = Fastify({
    logger: {
      stream: log,
      // A URL holds whatever the caller typed, so the log gets the route that it matched.
      serializers: { req: ({ method, routeOptions }) => ({ method, url: routeOptions.url }) },
    },
    frameworkErrors: (_error, _request, reply) => sendProblem(reply, 400, 'The URL is malformed.'),
  });
  const orm = await MikroORM.init({
    ...database,
    colors: false,
    // Not `true`, which includes 'query-params' and so writes the values into each statement.
    debug: ['query'],
    logger: (message) => app.log.info(message),
  });
  app.addHook('onClose', () => orm.close());

  app.post<{ Body: SignUp }>('/members', { schema: { body: signUp } }, async (request, reply) => {
    const { email, name, birthday } = request.body;
    const em = orm.em.fork();
    const member = em.create(Member, { email, name, birthday });
    await em.flush();
    return reply.code(201).send({ id: member.id });
  });

  app.post<{ Body: Gift }>('/gifts', { schema: { body: gift } }, async (request, reply) => {
    const { email, points } = request.body;
    const em = orm.em.fork();
    const { id } = await em.findOneOrFail(Member, { email });
    await em.nativeUpdate(Member, id, { points: raw('points + ?', [points]) });
    return reply.code(204).send();
  });

  app.setErrorHandler<FastifyError>((error, request, reply) => {
    const [status, detail] = problemFor(error);
    request.log[status < 500 ? 'warn' : 'error'](safeFieldsOf(error), 'request failed');
    sendProblem(reply, status, detail);
  });
  // An unknown route never reaches the error handler, and Fastify's own answer quotes the URL.
  app.setNotFoundHandler((_request, reply) => sendProblem(reply, 404, 'There is no such route.'));

  return app;
}

function sendProblem(reply: FastifyReply, status: number, detail: string): void {
  reply
    .code(status)
    .type('application/problem+json')
    .send({ status, title: STATUS_CODES[status], detail });
}

type Failure = Error & { code?: string; constraint?: string; statusCode?: number };

/** An error's text may quote any row, so the answer is chosen by its code and written here. */
function problemFor(error: Failure): [status: number, detail: string] {
  const { code = '', constraint, statusCode = 500 } = error;
  if (code.startsWith('FST_') && statusCode < 500) return [statusCode, error.message];
  if (error instanceof NotFoundError) return [404, 'There is no such member.'];
  // The primary key is unique too, and a clash there is not the caller's mistake.
  if (code === '23505' && constraint === 'member_email_unique') {
    return [409, 'That email address is taken.'];
  }
  if (code === '23514' || code.startsWith('22')) return [422, 'A value is out of range.'];
  if (code === '40001' || code === '40P01') return [503, 'The club is busy. Try again.'];
  return [500, 'Something went wrong.'];
}

/** Only fields that cannot hold a value. The stack begins with the message, so that is cut off. */
function safeFieldsOf(error: Error & { code?: string; constraint?: string }): object {
  const { name, code, constraint, message, stack = '' } = error;
  const frames = stack.replace(message, '').match(/(?<=^ +at ).+/gm);
  return { type: name, code, constraint, frames };
}
