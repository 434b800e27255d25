import { expect } from 'vitest';
import { outcomeOf, scenario, testWith } from '#fixtures';
import { entities } from './entities.ts';
import * as firstCopy from './worker.ts';
// The query loads the module again, with variables of its own, as a second process would.
import * as secondCopy from './worker.ts?again';

const test = testWith({ entities });
const copies = [firstCopy, secondCopy];
const [parcel, badParcel] = ['Send a parcel', 'Send a parcel to nowhere'];

/** Adds jobs 1, 2 and so on, last first. Each run of a job awaits `during`, and joins `runs`. */
async function openQueue(shop, wire, tasks) {
  for (let id = tasks.length; id > 0; id--) await shop.add('job', { id, task: tasks[id - 1] });
  const runs = [];
  const work = (name, during = async () => {}, copy = firstCopy) =>
    copy.runNextJob(shop.orm, async (id, task) => {
      wire.note(`${name} starts job ${id}`);
      await during();
      wire.note(`${name} ends job ${id}`);
      runs.push({ name, id });
      if (task === badParcel) throw new Error("The courier can't find it");
    });
  return { work, runs, jobsRun: () => runs.map(({ id }) => id).toSorted((a, b) => a - b) };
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
  const { work, runs } = await openQueue(shop, wire, [parcel, badParcel, parcel]);

  for (const answer of ['done', 'failed', 'done', 'idle']) {
    expect(await outcomeOf(work('Ada')), 'Of three jobs, the second throws').toBe(answer);
  }

  const order = runs.map(({ id }) => id);
  expect(order, 'The oldest job should go first').toEqual([1, 2, 3]);
  expect(await shop.all('job'), 'Each result should be saved').toMatchObject([
    { status: 'done', error: null },
    { status: 'failed', error: expect.stringContaining("The courier can't find it") },
    { status: 'done', error: null },
  ]);
});

test('a job that one worker is running is not run by another', async ({ shop, wire }) => {
  const { work, jobsRun } = await openQueue(shop, wire, [parcel, parcel]);
  let ben;
  async function slowJob() {
    wire.note('20 seconds pass, and Ada is still at work');
    await passSeconds(shop, 20);
    await wire.finishedOrBlocked((ben ??= outcomeOf(work('Ben'))));
    // Ada may know her claim by its time, so she must find that as she left it.
    await passSeconds(shop, -20);
  }

  await wire.finished(outcomeOf(work('Ada', slowJob)).then(() => ben));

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

async function passFiveMinutes(shop, wire) {
  wire.note('five minutes pass');
  // This waits until Postgres has noticed any closed connection, and let go of its locks.
  await shop.sql('select from job for update');
  await passSeconds(shop, 301);
}

async function dieInFirstJob(shop, wire) {
  let death;
  const die = async () => void (death = wire.cutFrom(() => true));
  await outcomeOf(firstCopy.runNextJob(shop.newOrm(), die));
  death?.mend();
  wire.note('a worker has died in job 1');
  await passFiveMinutes(shop, wire);
}

const working = (queues) =>
  scenario(async ({ shop, wire, oneOf, outside }) => {
    const { tasks, hasDeadWorker } = oneOf(queues);
    const { work, runs, jobsRun } = await openQueue(shop, wire, tasks);
    if (hasDeadWorker) await dieInFirstJob(shop, wire);
    const ids = tasks.map((_, at) => at + 1);
    const resultOf = (id) => (tasks[id - 1] === badParcel ? 'failed' : 'done');
    const courier = () => outside('the courier', { canFail: false });

    return {
      // Every other worker is in the second process.
      actors: { 'asks for a job': ({ name, id }) => work(name, courier, copies[id % 2]) },

      async check({ calls, faults, held, hasWaited }) {
        if (faults.length === 0) {
          const oldest = ids.slice(0, calls.length);
          expect(jobsRun(), 'The oldest jobs should each have run once').toEqual(oldest);
        }
        for (const call of calls) {
          const { name, outcome, hasFailed } = call;
          if (hasFailed && call.faults.length > 0) continue;
          const run = runs.findLast((it) => it.name === name);
          if (!run) expect(tasks.length, `There was a job for ${name}`).toBeLessThan(calls.length);
          expect(outcome, `${name} should get a true answer`).toBe(run ? resultOf(run.id) : 'idle');
          if (!run) continue;
          const { status } = await shop.get('job', run.id);
          expect(status, `${name}’s result should be saved`).toBe(outcome);
        }
        if (held[0]?.isOutside) {
          expect(hasWaited, 'No worker should wait for another’s job').toBe(false);
        }
      },

      async afterwards({ calls }) {
        await passFiveMinutes(shop, wire);
        for (const _ of ids) if ((await outcomeOf(work('A later worker'))) === 'idle') break;

        expect([...new Set(jobsRun())], 'By now, every job should have run').toEqual(ids);
        const statuses = (await shop.all('job')).map(({ status }) => status);
        expect(statuses, 'By now, every result should be saved').toEqual(ids.map(resultOf));
        const struck = calls.filter((it) => it.faults.length > 0).map(({ name }) => name);
        const others = runs.filter(({ name }) => !struck.includes(name)).map(({ id }) => id);
        expect(others, 'Only a failure should make a job run again').toEqual([...new Set(others)]);
      },
    };
  });

const ordinary = {
  'two jobs are waiting': { tasks: [parcel, parcel] },
  'one job is waiting, and it will throw': { tasks: [badParcel] },
};
const abandoned = {
  'a worker died in the first of two jobs': { tasks: [parcel, parcel], hasDeadWorker: true },
};

test('wherever a worker dies or fails, no job is lost', ({ sweep }) =>
  sweep.everyFault(working(ordinary), { faults: ['crash', 'error', 'lost-reply'] }));

test('however two workers overlap, each job runs once, and neither waits', ({ sweep }) =>
  sweep.everyOverlap(working({ ...ordinary, ...abandoned })));

test('eight workers run eight jobs', ({ sweep }) =>
  sweep.crowd(working({ 'eight jobs are waiting': { tasks: Array(8).fill(parcel) } }), {
    size: 7,
  }));
