introduction: >-
  The shop keeps its background jobs in a table, and one worker ran them for a year. Before
  Christmas the team started a second. The backlog hardly shrank, and customers began to get two
  parcels for one order, although the table has each job once. Open `worker.ts`. Your fix must run
  each job once with up to eight workers, and none may wait for another's job. The tests also kill a
  worker at every step, and its job must not be lost. You may add to `entities.ts`. There is more
  than one good design, so be ready to say what yours costs.
predict:
  ask: >-
    Two jobs are waiting. One worker is in the middle of the first when another asks for a job.
    Which does it get, and what does the table show afterwards?
  answer: >-
    It gets the first too. The table shows that job `done`, once, and the second still `waiting`.
debrief:
  - ask: >-
      A plain `for update`, held through the job, stops the double run. What is wrong with it?
    answer: >-
      Every worker waits at the oldest row, so eight do the work of one. `skip locked` passes over it.
  - ask: >-
      What ends your claim if the worker is killed? What does that cost?
    answer: >-
      A lock ends with its connection, and keeps that connection for the whole job. A lease ends at
      its time, which must be longer than any job, and the job waits until then.
  - ask: >-
      Can any claim make a job run exactly once?
    answer: >-
      No. The worker can die between the work and the commit, and nobody can tell that from dying
      before the work. The other service has to recognise a repeat, by an idempotency key.
