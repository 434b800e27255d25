introduction: >-
  Merchants are paid by a job that must never overlap itself, so it runs under an advisory lock in
  Postgres. On Monday one merchant's payout was refused all afternoon as already running. Nothing
  was running, and a restart mended it. On Tuesday somebody pressed the button twice, and a merchant
  was paid twice. So the same lock was too strong on one day, and too weak on the next. Open
  `run-alone.ts`. It takes the lock, runs the job, and unlocks in a `finally`. Your fix must hold on
  several instances, must answer a second caller at once, and must survive more jobs than the pool
  has connections. Run the tests, and follow the lanes of the timeline.
predict:
  ask: >-
    A payout has the lock, and is busy with its own code. The same process asks for the same lock
    again, on a new context. What does Postgres say?
  answer: >-
    It says yes. The pool lends the connection that holds the lock, and a session is always given a
    lock that it already has.
debrief:
  - ask: The unlock was in a `finally`, and it ran without an error. Why did the lock stay?
    answer: >-
      It ran on another connection. Only the session that has a lock can release it. Any other gets
      `false` and a warning.
  - ask: Why must the job use the transaction that holds the lock?
    answer: >-
      Otherwise each run holds one connection and waits for a second, and ten runs empty the pool.
      It also means that a job cannot save anything once its lock is lost.
  - ask: Where does your own code rely on two statements sharing a connection? What of EF Core?
    answer: >-
      Look for session locks, `SET` and temporary tables outside a transaction. A `DbContext` gives
      its connection back after each operation too, and Npgsql resets it only at its next use.
