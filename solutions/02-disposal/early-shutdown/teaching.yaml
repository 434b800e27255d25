introduction: >-
  The bank's statement has eleven refunds that the shop's books do not, and each was made within
  seconds of a deployment. The worker does handle SIGTERM. It allows itself twenty-five seconds to
  stop, and it has always exited cleanly in less than one. Read `refund.ts`, which you cannot
  change, and then `job-runner.ts`. Jobs that have begun must finish, no others may start, and the
  worker must still be gone by its deadline. The tests send the signal at every step of a job.
predict:
  ask: >-
    One refund is waiting for the bank, and another is in the middle of its last save. The runner
    is told to stop. Which of them is recorded?
  answer: >-
    Only the one that is saving. The other fails with "driver has already been destroyed", after the
    bank has paid.
debrief:
  - ask: >-
      What does `orm.close()` wait for?
    answer: >-
      Connections that are on loan. A job that is between statements, or in the pool's queue, has
      none. Nor does closing keep work out, since a closed ORM connects again.
  - ask: >-
      Why must the deadline cover the closing too, and not only the wait for jobs?
    answer: >-
      `orm.close()` waits for ever for a connection that is not given back, and a stuck job may well
      be holding one.
  - ask: >-
      Which work in your own service would a shutdown not wait for?
    answer: >-
      Look at timers, queue consumers, and anything that is started and not awaited. The .NET host
      waits for `ExecuteAsync`, and not for a task that it left running.
