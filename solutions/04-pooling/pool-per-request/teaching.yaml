introduction: >-
  This team had an incident with a shared context, and made a sensible rule: every request gets a
  context of its own. The change went out on Monday. At lunchtime Postgres began to refuse
  connections, to the shop and to every other service on that server. The shop's pool is limited
  to two connections, and Postgres counted nearly a hundred. They lowered the limit, and nothing
  changed. At night the count falls to zero. Open `database.ts`, and follow one request through
  `serve`. Then run the tests, and count the lanes in the timeline: each is a connection. Keep the
  team's rule, and make the limit hold.
predict:
  ask: >-
    Three visitors come one after another, and the limit is two. How many connections does the
    shop open?
  answer: >-
    Three, one for each visitor, although no two visits overlap.
debrief:
  - ask: >-
      The limit was two. Why did it not hold?
    answer: >-
      It limits one pool, and every ORM has a pool. Each request started an ORM, so nothing
      limited the number of pools. Only the context needs to be new, and a fork opens nothing.
  - ask: >-
      What is wrong with starting the ORM only if the field that holds it is empty?
    answer: >-
      The field stays empty until `MikroORM.init` has finished, so every request that arrives
      before then starts another ORM. Keep the promise, or make the ORM in the constructor.
  - ask: >-
      Why is `new ShopContext()` for each request fine in EF Core?
    answer: >-
      The pool there belongs to the driver, and not to the context. The counterpart of a new
      `DbContext` is `em.fork()`. You get this fault in .NET by building an `NpgsqlDataSource` for
      each request, or by varying the connection string.
