introduction: >-
  This shop worked all year. An hour into the sale, support has five kinds of complaint. A shopper
  sees orders that are not hers. A store's front page sells another store's teapots. The last teapot
  was promised to two people. Someone has no order, and her credit is gone. Someone else clicked
  once, and paid twice. This time nobody tells you what kind of fault to look for. Start at
  `app.ts`, and follow one request down to the database. Each complaint has a test of its own, so
  take them in any order, and read the timeline before you change the code. Keep what works today:
  the README lists it. The last tests send shoppers in together, break each step in turn, and then
  check the books.
predict:
  ask: >-
    Ada has 5000 in credit, and orders a mug for 1000. The disk fills as her payment is saved, and
    the checkout rolls back. What is she told, and how much credit does she have?
  answer: She gets a 500, "Something went wrong". She has no order, and 4000 in credit.
debrief:
  - ask: Which two faults made each other worse?
    answer: >-
      The debit and the retry. The debit ran on another connection and escaped the rollback, so
      every retry charged again, even after a deadlock that had saved nothing.
  - ask: >-
      After a dropped connection, you look for that attempt's payment, find none, and try again
      with a new reference. What can go wrong?
    answer: >-
      The first `COMMIT` may still be on its way, and then both attempts commit. With one unique
      reference for the whole click, Postgres lets only one of them through.
  - ask: Take a retry in your own code, or in EF Core. What if the attempt that failed had succeeded?
    answer: >-
      Unless something unique ties the attempts together, the work can be done twice. An execution
      strategy in EF Core treats a connection that drops during a commit as a rollback, and runs
      the operation again. `ExecuteInTransaction` takes a `verifySucceeded` function to check first.
