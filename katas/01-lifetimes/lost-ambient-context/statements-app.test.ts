import * as fc from 'fast-check';
import { expect } from 'vitest';
import { scenario, test } from '#fixtures';
import { buildApp } from './statements-app.ts';

const ids = { Ada: 1, Ben: 2, Cy: 3, Nobody: 99 };

/** Everyone has 100. Unless it is given `rendering`, the renderer waits for the test's `finish`. */
async function open(shop, wire, rendering) {
  for (const name of ['Ada', 'Ben', 'Cy']) await shop.add('customer', { name, credit: 100 });
  const inHand = [];
  const app = buildApp(shop.orm, async (text) => {
    wire.note(`the renderer is given "${text}"`);
    await (rendering?.() ?? new Promise((resolve) => inHand.push(resolve)));
    return text;
  });
  await app.ready();

  /** Gives the statement, or "an error". */
  async function download(name, month = 'May') {
    wire.note(`${name} (customer ${ids[name]}) asks for ${month}’s statement`);
    const headers = { 'x-customer-id': ids[name] };
    const { statusCode, body } = await app.inject({ url: `/statements/${month}`, headers });
    return statusCode === 200 ? body : 'an error';
  }
  const responses = [];
  /** Sends a request, and lets it get as far as it can. */
  async function ask(name) {
    responses.push(download(name));
    await wire.settled();
  }
  async function finish(at = 0) {
    wire.note('the renderer finishes a statement');
    inHand.splice(at, 1)[0]?.();
    await wire.settled();
  }
  /** Lets the renderer finish everything, and gives the responses in the order of the requests. */
  async function downloads() {
    while (inHand.length > 0) await finish();
    return wire.finished(Promise.all(responses), 'A customer never got an answer');
  }
  return { inHand, download, ask, finish, downloads };
}

const record = async (shop) =>
  (await shop.all('audit_entry')).map((it) => `${it.actor} ${it.action}`).toSorted();
const entriesFor = (statements) =>
  statements.map((it) => it.replace(/(\w+): (\w+).*/, '$2 downloaded $1')).toSorted();

test('a customer gets her statement, and it is on record', async ({ shop, wire }) => {
  const { ask, downloads } = await open(shop, wire);

  for (const name of ['Nobody', 'Nobody', 'Ada']) await ask(name);

  const due = ['an error', 'an error', 'May: Ada has 100'];
  expect(await downloads(), 'Ada should get her statement, and strangers none').toEqual(due);
  expect(await record(shop), 'It should be on record').toEqual(['Ada downloaded May']);
});

test('a customer who has to wait gets his own statement', async ({ shop, wire }) => {
  const { ask, downloads } = await open(shop, wire);

  for (const name of ['Ada', 'Ben', 'Cy']) await ask(name);
  const [, , cys] = await downloads();

  expect(cys, 'Cy waited his turn, and should get his own statement').toBe('May: Cy has 100');
  expect(await record(shop), 'His download should be on record').toContain('Cy downloaded May');
});

test('in any order, each statement is its own request’s', async ({ shop, wire, checkProperty }) => {
  // A name asks for a statement, just after a rise in credit. A number is one that is finished.
  const events = fc.array(fc.constantFrom('Ada', 'Ben', 'Cy', 0, 1), { minLength: 5 });
  const say = (it) => (it in ids ? `${it} asks.` : `The ${it ? 'newer' : 'older'} one is done.`);
  const busy = ['Ada', 'Ben', 'Ada', 'Cy', 'Ben', 1, 'Ada', 0];
  const moreThanThePool = Array(12).fill('Ben');
  const examples = [[busy], [['Ada', 'Ada', 'Ada', 0, 0, 0, 'Ada']], [moreThanThePool]];

  await checkProperty(
    fc.property(events, async (day) => {
      const { inHand, ask, finish, downloads } = await open(shop, wire);
      const asked = [];
      let unfinished = 0;
      for (const [turn, event] of day.entries()) {
        if (event in ids) {
          asked.push(await shop.change('customer', ids[event], { credit: 1000 * (turn + 1) }));
          await ask(event);
          unfinished++;
        } else if (event < inHand.length) {
          await finish(event);
          unfinished--;
        }
        expect(inHand, 'The renderer takes two at a time').toHaveLength(Math.min(2, unfinished));
      }

      const statements = await downloads();
      for (const [at, { name, credit }] of asked.entries()) {
        expect(statements[at], `Request ${at + 1} was ${name}’s`).toMatch(`May: ${name} has `);
        const shown = Number(statements[at].split(' ').at(-1));
        expect(shown, `${name} had ${credit} by request ${at + 1}`).toBeGreaterThanOrEqual(credit);
      }
      expect(await record(shop), 'Each should be on record').toEqual(entriesFor(statements));
    }),
    { runs: 8, examples, tell: (day) => day.map(say).join(' ') },
  );
});

const rush = (...asked) =>
  scenario(async ({ shop, wire, outside }) => {
    const requests = asked.map((it) => it.split(' '));
    let inHand = 0;
    const { download } = await open(shop, wire, () => {
      inHand++;
      return outside('the renderer').finally(() => inHand--);
    });
    const askAll = () => Promise.all(requests.map(([name, month]) => download(name, month)));
    return {
      actors: { [`sends these requests at once: ${asked.join(', ')}`]: askAll },
      throughout: () => expect(inHand, 'The renderer can take only two').toBeLessThanOrEqual(2),
      async check({ outcomes: [answers], faults, isInDoubt }) {
        const due = requests.map(([name, month]) => `${month}: ${name} has 100`);
        const got = due.filter((_, at) => answers[at] !== 'an error');
        const statements = answers.filter((it) => it !== 'an error');
        expect(statements, 'Everyone should get their own statement').toEqual(got);
        const failures = due.length - got.length;
        expect(failures, 'A fault should fail one request').toBeLessThanOrEqual(faults.length);
        // If the reply to a commit is lost, a request may be on record although it failed.
        const endings = (isInDoubt ? [got, due] : [got]).map(entriesFor);
        expect(await record(shop), 'Just the downloads should be on record').deep.oneOf(endings);
      },
    };
  });
const firstOfTheMonth = rush('Ada May', 'Ben May', 'Cy June', 'Ada July');

test('wherever a request in a rush fails, the others are served and on record', ({ sweep }) =>
  sweep.everyFault(firstOfTheMonth, { faults: ['outside', 'error', 'cut'] }));

test('however many requests fail, the queue goes on', ({ sweep }) =>
  sweep.everyLastingFault(rush('Ada May', 'Ben May', 'Cy May'), { faults: ['outside', 'error'] }));

test('a request that fails twice over is not on record', ({ sweep }) =>
  sweep.everyFault(rush('Ada May'), { faults: ['outside', 'error', 'lost-reply'], upTo: 2 }));
