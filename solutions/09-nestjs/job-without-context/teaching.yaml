introduction: >-
  Customers pay for orders from their store credit, with a button that has worked for a year. Last
  week the shop added a job that pays all open orders every hour, through the same service. It has
  not paid one, and logs the same error every hour. Open `billing.module.ts`. Read `pay`, and then
  its two callers. Making the error go away takes one line. Read the goals before you stop there:
  the shop goes on while a run is under way, and one order's failure must not touch the next.
predict:
  ask: >-
    The hour strikes, and four orders are open. How many statements does the job send?
  answer: >-
    None. MikroORM refuses its first query before it reaches Postgres.
debrief:
  - ask: >-
      The error suggests `fork()`. Why does a fork in the job not help?
    answer: >-
      The service's repositories hand their calls to the ambient context. A fork in a variable is
      not ambient, so they still reach the global one.
  - ask: >-
      What is wrong with `@CreateRequestContext()` on the job's method?
    answer: >-
      All orders share one context. It pays an order that was cancelled after the list was read,
      and a failed order's changes go out with the next order's flush.
  - ask: >-
      In your own jobs and queue processors, what is the unit of work?
    answer: >-
      Whatever can fail while the rest goes on. If the loop has a `catch`, the context belongs
      inside the loop.
