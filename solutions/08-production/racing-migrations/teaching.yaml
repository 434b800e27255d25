introduction: >-
  The shop now runs as several instances, and each runs the migrations as it starts. Release 2
  changed prices from euros to cents. Every instance started without an error, and a gift card of
  twenty-five euros cost two and a half thousand. Release 3 only added a column, which took a
  millisecond in staging. In production every product page hung for ten minutes, until the monthly
  report ended. Read `releases.ts`, where each migration is right, and then `start-up.ts`, where one
  line runs them. Your version must apply each migration once, start no instance too early, and keep
  pages loading while a report runs.
predict:
  ask: >-
    A report has read `product`, and its transaction is still open. An `alter table product` waits
    for it. A page now selects from `product`. Does the page wait?
  answer: >-
    Yes. It could share the table with the report, but it queues behind the `alter table`.
debrief:
  - ask: The migrator keeps a history, and runs in a transaction. Why did a migration run twice?
    answer: >-
      Both instances read the history before either had committed. A plain read keeps nobody out,
      and the table allows the same name twice.
  - ask: There are two waits here. Why does only one of them have a limit?
    answer: >-
      An instance that waits for its turn holds up no customer, and the migration may be slow. A
      statement that waits for a table holds up every reader. So the timeout is set after the
      advisory lock is taken.
  - ask: What runs your own migrations, and how long may they wait? What does EF Core do?
    answer: >-
      Look at start-up code and at the deployment, and for a `lock_timeout` in either. EF Core keeps
      migrators apart since version 9. The queue behind an `ALTER TABLE` is the same on any stack.
