import { expect } from 'vitest';
import { reads, scenario, testWith, writes } from '#fixtures';
import { openClub } from './club.ts';
import { Member } from './entities.ts';

const test = testWith({ entities: [Member] });

const ada = { email: 'ada@example.com', name: 'Ada Lovelace', birthday: '1985-12-10' };
const ben = { email: 'Ben@example.com', name: "Ben (Jr) O'Kafor", birthday: '1990-02-28' };
const personal = /(ada|ben)(@|%40)|Lovelace|Kafor|1985-12-10|1990-02-\d\d|28\.2\.90/gi;
const internal =
  /_within_cap|email_unique|insert into|violates (check|unique)|Failing row|\.[jt]s:\d/g;
const errorLevel = 50;

const join = (changes) => [`/members?friend=${ada.email}`, { ...ben, ...changes }];
const gift = (points, { email } = ada) => ['/gifts?from=Kafor', { email, points }];
const inXml = ['/members', `<name>${ben.name}</name>`, 'text/xml'];

/** Ada is a member, with 900 points of the 1000 that a card can hold. */
async function open(shop, wire) {
  await shop.add('member', { ...ada, points: 900 });
  const [lines, responses] = [[], []];
  let inspected = 0;
  const app = await openClub(shop.ormOptions, { write: (line) => lines.push(line) });
  return {
    [Symbol.asyncDispose]: () => wire.finishedOrBlocked(app.close()),
    async post([url, payload, type = 'application/json']) {
      // A browser also sends the URL of the page that it is on.
      const headers = { 'content-type': type, referer: `https://club.example/cards/${ada.email}` };
      const response = await app.inject({ method: 'POST', url, payload, headers });
      wire.note(`POST ${url} is answered ${response.statusCode} ${response.body}`);
      responses.push(response);
      return { status: response.statusCode, body: response.body };
    },
    inspect() {
      const statements = wire.statements().slice(inspected);
      inspected += statements.length;
      const isOutage = responses.some((it) => it.statusCode >= 500);
      for (const response of responses.splice(0)) inspectResponse(statements, response);
      inspectLog(statements, lines.splice(0), isOutage);
    },
  };
}

function inspectResponse(statements, { body, headers, statusCode: status }) {
  const text = (body + JSON.stringify(headers)).replaceAll('\\"', '"');
  expect(text.match(personal) ?? [], 'No response should hold a member’s data').toEqual([]);
  const said = statements.flatMap((it) => it.error?.message ?? []);
  const inside = text.match(internal) ?? said.filter((words) => text.includes(words));
  expect(inside, 'No caller should see inside').toEqual([]);
  if (status < 400) return;
  const [type, problem] = ['application/problem+json', { status, title: expect.any(String) }];
  expect(headers['content-type'], 'A failure should be sent as Problem Details').toContain(type);
  expect(JSON.parse(body), 'The body should give the status and a title').toMatchObject(problem);
}

function inspectLog(statements, lines, isOutage) {
  expect(lines.join('').match(personal) ?? [], 'The log should hold no member’s data').toEqual([]);
  const pages = lines.filter((line) => JSON.parse(line).level >= errorLevel);
  expect(pages.length > 0, 'The engineer should be paged for a 5xx, and only then').toBe(isOutage);
  const words = (isOutage ? pages : lines).join('').split(/\W+/);
  const codes = statements.flatMap((it) => it.error?.code ?? []);
  const missing = codes.filter((code) => !words.includes(code));
  expect(missing, 'No SQLSTATE should be missing from the log, or from a page').toEqual([]);
  const ran = statements.filter((it) => reads('member')(it) || writes('member')(it));
  for (const [verb, { length }] of Map.groupBy(ran, ({ sql }) => /\w+/.exec(sql)[0])) {
    const shown = lines.filter((line) => new RegExp(`${verb}\\b.*member`, 'i').test(line));
    expect(shown.length, `The log should show each ${verb}`).toBeGreaterThanOrEqual(length);
  }
}

test('a shopper joins the club, and is given points', async ({ shop, wire }) => {
  await using club = await open(shop, wire);

  const [joined, given] = [await club.post(join()), await club.post(gift(1000, ben))];

  expect([joined.status, given.status], 'Both should succeed').toEqual([201, 204]);
  const sql = 'select email, name, birthday::text, points from member where id = $1';
  const [card] = await shop.sql(sql, [JSON.parse(joined.body).id]);
  expect(card, 'Ben was given 1000').toEqual({ ...ben, points: 1000 });
});

test('a gift that does not fit reveals nothing about the member', async ({ shop, wire }) => {
  await using club = await open(shop, wire);

  const { status } = await club.post(gift(200));

  club.inspect();
  expect(status, 'Ada’s card cannot hold 1100 points').toBe(422);
});

/** Each has a request, the statuses that fit it, and any field that the answer must name. */
const mistakes = {
  'an address that is taken': [join({ email: ada.email }), [409]],
  'the 31st of February': [join({ birthday: '1990-02-31' }), [422, 400]],
  'a gift to a stranger': [gift(50, ben), [404]],
  'a birthday in the wrong form': [join({ birthday: '28.2.90' }), [400], 'birthday'],
  'a gift with no points': [gift(), [400], 'points'],
  'a body that is cut short': [['/members', JSON.stringify(ben).slice(0, -1)], [400]],
  'a body that is a list': [['/members', [ben]], [400]],
  'an empty body': [['/members', ''], [400]],
  'a body in XML': [inXml, [415, 400]],
  'an address in the query': [[`/gifts?email=${ada.email}`, { points: 5 }], [400], 'email'],
  'a route that does not exist': [[`/members/${ada.email}?name=Lovelace`, {}], [404]],
};

test('a caller’s mistake gets its status, and pages nobody', async ({ shop, wire }) => {
  await using club = await open(shop, wire);

  for (const [mistake, [request, statuses, field = '']] of Object.entries(mistakes)) {
    wire.note(`a caller sends ${mistake}`);
    const { status, body } = await club.post(request);
    expect(status, `The status should fit ${mistake}`).oneOf(statuses);
    expect(body, 'The caller should learn what to mend').toContain(field);
    club.inspect();
  }
});

test('a failure that nobody foresaw reveals nothing either', async ({ shop, wire }) => {
  await using club = await open(shop, wire);

  for (const code of ['P0001', '42P01', '55P03', '57014', 'XX000']) {
    wire.note(`another team’s trigger fails with ${code}, and quotes the row`);
    await shop.sql(`
      drop function if exists audit cascade;
      create function audit() returns trigger language plpgsql as $$ begin raise exception
        'cannot audit %', new using errcode = '${code}', detail = new.name, hint = new.email; end $$;
      create constraint trigger audit after insert or update on member initially deferred
        for each row execute function audit()`);
    for (const request of [gift(50), join()]) {
      expect((await club.post(request)).status, 'Nothing was wrong with the request').toBe(500);
      club.inspect();
    }
  }
});

const visits = scenario(async ({ shop, wire, defer }) => {
  const club = await open(shop, wire);
  defer(() => club[Symbol.asyncDispose]());
  const sends = (request) => async () => (await club.post(request)).status;
  const gifts = { 'gives 60 points': 60, 'gives 40 points': 40 };
  const actors = { 'signs Ben up': sends(join()), 'gives 60 points': sends(gift(60)) };
  return {
    actors,
    others: { ...actors, 'gives 40 points': sends(gift(40)) },
    async check({ calls, faults: [fault], isInDoubt }) {
      const given = calls.filter((it) => it.outcome === 204).map((it) => gifts[it.does]);
      const points = given.reduce((sum, it) => sum + it, 900);
      const newCards = calls.filter((it) => it.outcome === 201).map(() => 0);
      for (const { does, outcome } of calls) {
        const statuses = [does in gifts ? 204 : 201];
        if (does in gifts && points + gifts[does] > 1000) statuses.push(422);
        if (does === 'signs Ben up' && newCards.length > 0) statuses.push(409);
        if (fault) statuses.push(['deadlock', 'serialization'].includes(fault.kind) ? 503 : 500);
        expect(outcome, 'The status should say what happened').oneOf(statuses);
      }
      club.inspect();
      const cards = (await shop.all('member')).map((it) => it.points);
      if (!isInDoubt) expect(cards, 'Cards should match answers').toEqual([points, ...newCards]);
    },
  };
});

test('any fault gets its status, and is on record', ({ sweep }) =>
  sweep.everyFault(visits, { faults: ['error', 'deadlock', 'serialization', 'cut', 'reset'] }));

test('a fault that keeps coming gets its status too', ({ sweep }) =>
  sweep.everyLastingFault(visits, { faults: ['deadlock', 'cut'] }));

test('however two requests overlap, each gets its status', ({ sweep }) =>
  sweep.everyOverlap(visits, { faults: [] }));
