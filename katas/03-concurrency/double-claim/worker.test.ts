import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import { entities } from './entities.ts';
import * as firstCopy from './worker.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './worker.ts?again';

const test = testWith({ entities });
const [parcel, badParcel, receipt, label, note] = ['Parcel', 'Lost', 'Receipt', 'Label', 'Note'];
const reset = Object.assign(new Error("The courier can't find it"), { code: 'ECONNRESET' });
const thrownBy = { [badParcel]: reset, [receipt]: 'No such mailbox', [note]: undefined };
const oneTo = (last) => Array.from({ length: last }, (_, at) => at + 1);
const idsOf = (runs) => runs.map(({ id }) => id);
const statusesOf = (jobs) => jobs.map(({ status }) => status);

/** Adds jobs 1, 2 and so on, last first. Each run of a job awaits `during`, and joins `runs`. */
async function openQueue(shop, wire, tasks) {
  const rows = 'unnest($1::text[]) with ordinality as it (task, id) order by id desc';
  await shop.sql(`insert into job (task, id) select * from ${rows}`, [tasks]);
  const runs = [];
  const work = (name, during = async () => {}, instance = 0) =>
    [firstCopy, secondCopy][instance].runNextJob(shop.orm, (id, task) => {
      wire.note(`${name} starts job ${id}`);
      if (task === label) throw new Error(); // It has no message, and comes before any promise.
      return during().then(async () => {
        wire.note(`${name} ends job ${id}`);
        runs.push({ name, id });
        if (task in thrownBy) throw thrownBy[task];
      });
    });
  const jobOf = (name) => runs.findLast((it) => it.name === name)?.id;
  return { work, runs, jobOf, jobsRun: () => idsOf(runs).toSorted((a, b) => a - b) };
}

let timeColumns;
/** Moves every time in the database back, apart from those in locked rows. */
async function passSeconds(shop, seconds) {
  timeColumns ??= await shop.sql(`select table_name, column_name from information_schema.columns
    where table_schema = current_schema() and data_type like 'timestamp%'`);
  for (const { tableName: table, columnName: column } of timeColumns) {
    await shop.sql(`update "${table}" set "${column}" = "${column}" - interval '${seconds} s'
      where ctid = any (array(select ctid from "${table}" for update skip locked))`);
  }
}

test('one worker runs the jobs, oldest first', async ({ shop, wire }) => {
  const { work } = await openQueue(shop, wire, [parcel, badParcel, receipt, note, label]);
  await shop.sql('drop index if exists job_status_id_index'); // It would sort the jobs by luck.
  const results = ['done', 'failed', 'failed', 'failed', 'failed'];
  for (const answer of [...results, 'idle']) {
    expect(await outcomeOf(work('Ada')), 'Job 1 should go first, and the rest throw').toBe(answer);
  }

  const jobs = await shop.all('job');
  expect(statusesOf(jobs), 'Each result should be saved').toEqual(results);
  const errors = [null, expect.stringContaining(reset.message), expect.stringContaining('mailbox')];
  expect(jobs.map((it) => it.error).slice(0, 3), 'Each error should be saved').toEqual(errors);
});

test('a job fails even if Postgres cannot store its error as it is', async ({ shop, wire }) => {
  const { work } = await openQueue(shop, wire, [parcel]);

  const answer = await outcomeOf(work('Ada', () => Promise.reject(new Error('Bad byte: \0'))));

  expect(answer, 'The error has a character zero, which `textOf` takes out').toBe('failed');
});

test('a job that one worker is running is not run by another', async ({ shop, wire }) => {
  const { work, jobsRun } = await openQueue(shop, wire, [parcel, parcel]);
  const longJob = Promise.withResolvers();
  const ada = outcomeOf(work('Ada', () => longJob.promise));
  await wire.finishedOrBlocked(ada);

  wire.note('20 seconds pass, and Ada is still at work');
  await passSeconds(shop, 20);
  const ben = outcomeOf(work('Ben', undefined, 1));
  await wire.finishedOrBlocked(ben);
  await passSeconds(shop, -20); // Ada may know her claim by its time, so put that back.
  longJob.resolve();
  await wire.finished(Promise.all([ada, ben]));

  expect(jobsRun(), 'Two workers should have run two different jobs').toEqual([1, 2]);
});

// A sweep lets one statement run at a time. Here, two can be under way inside Postgres at once.
test('two workers that meet a locked job run different jobs', async ({ shop, wire }) => {
  const { work, jobsRun } = await openQueue(shop, wire, [parcel, parcel, parcel]);
  const support = shop.newContext();
  await support.begin();
  await support.execute('select id from job where id = 1 for update');

  const both = Promise.all([outcomeOf(work('Ada')), outcomeOf(work('Ben'))]);
  await wire.finishedOrBlocked(both);
  await support.rollback();
  const answers = [...(await wire.finished(both)), await outcomeOf(work('Cy'))];

  expect(jobsRun(), 'Three calls should have run three different jobs').toEqual([1, 2, 3]);
  expect(answers, 'There were jobs for all').toEqual(['done', 'done', 'done']);
});

test('a worker that is overtaken again and again still gets a job', async ({ shop, wire }) => {
  const { work, jobsRun } = await openQueue(shop, wire, Array(120).fill(parcel));
  let hold = wire.holdNext(() => true);
  const calls = [outcomeOf(work('Ada'))];

  // Before each of Ada's statements, Ben runs a job.
  while (calls.length < 120 && (await wire.finishedOrBlocked(calls[0])) === 'blocked') {
    calls.push(outcomeOf(work('Ben')));
    await wire.settled();
    hold.release();
    hold = wire.holdNext(() => true);
  }
  hold.release();
  await wire.finished(Promise.all(calls));
  expect(jobsRun(), 'Every call should have run the oldest free job').toEqual(oneTo(calls.length));
});

async function passFiveMinutes(shop, wire) {
  wire.note('five minutes pass');
  await wire.settled();
  await shop.sql('select from job for update'); // This waits for a dead worker's lock to go.
  await passSeconds(shop, 301);
}

async function dieInJob(shop, wire) {
  let death;
  const die = async () => void (death = wire.cutFrom(() => true));
  await outcomeOf(firstCopy.runNextJob(shop.newOrm(), die));
  death?.mend();
}

test('however many workers die, every job runs in its turn', async ({ shop, wire }) => {
  const { work, runs } = await openQueue(shop, wire, Array(13).fill(parcel));
  await shop.sql('delete from job where id = 1');
  for (const _ of oneTo(20)) await dieInJob(shop, wire).then(() => passFiveMinutes(shop, wire));
  for (const _ of oneTo(11)) await dieInJob(shop, wire);
  expect(await outcomeOf(work('Ada')), 'Dead workers can hold only 11 jobs of 12').toBe('done');

  await passFiveMinutes(shop, wire);
  await shop.add('job', { id: 1, task: parcel }); // The oldest, whose insert was slow to commit.
  for (const _ of oneTo(12)) await outcomeOf(work('Ben'));
  const rest = oneTo(13).filter((id) => id !== runs[0].id);
  expect(idsOf(runs.slice(1)), 'All the rest should be free, oldest first').toEqual(rest);
});

const working = (queues) =>
  scenario(async ({ shop, wire, oneOf, outside }) => {
    const { tasks, hasDeadWorker } = oneOf(queues);
    const { work, runs, jobOf, jobsRun } = await openQueue(shop, wire, tasks);
    if (hasDeadWorker) await dieInJob(shop, wire).then(() => passFiveMinutes(shop, wire));
    const results = tasks.map((task) => (task === badParcel ? 'failed' : 'done'));
    const courier = async () => outside('the courier', { canFail: false });
    const saved = () => shop.sql(`select id, status from job where status in ('done', 'failed')`);
    let doubted; // The results that were saved when a reply was lost.

    return {
      actors: { 'asks for a job': ({ name, id }) => work(name, courier, id % 2) },
      throughout: async ({ isInDoubt }) => isInDoubt && (doubted ??= await saved()),

      async check({ calls, faults, held, hasWaited }) {
        const oldest = oneTo(tasks.length).slice(0, calls.length);
        if (!faults.length) expect(jobsRun(), 'The oldest should each run once').toEqual(oldest);
        for (const job of doubted ?? []) expect(await saved(), 'Keep a result').toContainEqual(job);
        if (held[0]?.isOutside) expect(hasWaited, 'Nobody should wait for a job').toBe(false);
        for (const { name, outcome } of calls.filter((it) => !it.hasFailed || !it.faults.length)) {
          const id = jobOf(name);
          if (!id) expect(tasks.length, `There was a job for ${name}`).toBeLessThan(calls.length);
          expect(outcome, `${name} should get a true answer`).toBe(id ? results[id - 1] : 'idle');
          if (id) expect((await shop.get('job', id)).status, 'It should be saved').toBe(outcome);
        }
      },

      async afterwards({ calls }) {
        await passFiveMinutes(shop, wire);
        for (const _ of tasks) if ((await outcomeOf(work('A later worker'))) === 'idle') break;

        expect([...new Set(jobsRun())], 'Every job should have run').toEqual(oneTo(tasks.length));
        expect(statusesOf(await shop.all('job')), 'Every result should be saved').toEqual(results);
        const struck = calls.filter((it) => it.faults.length > 0).map(({ name }) => name);
        const others = idsOf(runs.filter(({ name }) => !struck.includes(name)));
        expect(others, 'Only a failure should make a job run again').toEqual([...new Set(others)]);
      },
    };
  });

const two = { 'two jobs are waiting': { tasks: [parcel, parcel] } };
const bad = { 'one job is waiting, and it will throw': { tasks: [badParcel] } };
const dead = { 'a worker died in job 1 of 2': { tasks: [parcel, parcel], hasDeadWorker: true } };
const eight = { 'eight jobs are waiting': { tasks: Array(8).fill(parcel) } };

test('wherever a worker dies or fails, no job is lost', ({ sweep }) =>
  sweep.everyFault(working({ ...two, ...bad }), { faults: ['crash', 'error', 'lost-reply'] }));

test('however two workers overlap, each job runs once, and neither waits', ({ sweep }) =>
  sweep.everyOverlap(working({ ...bad, ...dead })));

test('eight workers run eight jobs', ({ sweep }) => sweep.crowd(working(eight), { size: 7 }));

const outlasting = scenario(async ({ shop, wire }) => {
  const { work, jobOf } = await openQueue(shop, wire, [parcel, parcel, parcel]);
  let ada;
  const cy = () => outcomeOf(ada).then(() => outcomeOf(work('Cy')));
  return {
    actors: { 'asks for a job': () => (ada = work('Ada')) },
    others: { 'stays in a job until Ada, and then Cy, have had a turn': () => work('Ben', cy) },
    check: () => expect(jobOf('Cy') ?? 0, 'Cy should not run Ben’s job').not.toBe(jobOf('Ben')),
  };
});

test('no failure frees another worker’s job', ({ sweep }) => sweep.everyOverlap(outlasting));
