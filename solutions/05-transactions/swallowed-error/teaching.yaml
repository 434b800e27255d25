introduction: >-
  Customers top up their credit by bank transfer, and a job imports the bank's statements. The
  statements overlap, so the job skips any transfer that it has seen before. On Monday it
  reported 212 transfers credited and one skipped. No error was logged. By noon, 212 customers
  were asking where their money was. Open `bank-import.ts`, and follow a statement of two
  transfers through it: one new, and one repeat. Then run the tests, and compare what the report
  says with what the timeline shows. The report has to be true. A repeat must be skipped, even
  when another server is importing it at that moment, and any other error must leave the whole
  statement unsaved.
predict:
  ask: >-
    A statement lists a new transfer and then a repeat. Does the import throw, and what is
    saved?
  answer: >-
    It does not throw. It reports one credited and one skipped, and nothing is saved.
debrief:
  - ask: >-
      The job sent `COMMIT` and got no error. Why was nothing saved?
    answer: >-
      The unique violation had aborted the transaction, and a `catch` tells Postgres nothing.
      Postgres answers `COMMIT` in an aborted transaction by rolling back, without an error.
  - ask: >-
      Why is it not enough to look for the reference before inserting it?
    answer: >-
      A `select` does not see a row that another import has yet to commit. The insert still
      fails, and aborts the transaction. Looking first works only if the imports take turns.
  - ask: >-
      Where do you catch a database error inside a transaction and go on? Would that work in EF
      Core?
    answer: >-
      In a transaction, `SaveChanges` sets a savepoint and rolls back to it on failure, so it
      does. MikroORM sets none for a flush or an insert: put a nested `transactional()` inside
      the `try`, and flush before it or pass `clear: true`, or its rollback can lose the outer
      context's pending changes.
