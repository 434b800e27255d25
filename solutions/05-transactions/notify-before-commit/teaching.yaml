introduction: >-
  The search index reads a product again whenever it is told that the price has changed. That
  works when prices are edited one at a time. After last week's bulk repricing, search showed
  the old prices for days, although it had been told of every one. The same listener mails
  customers who watch a price, and some of them heard of a change that never happened. Open
  `price-watch.ts`. It is one subscriber, shared by every request. You cannot change its
  callers, and the README lists the ways in which they save. Run the tests, and compare the
  first, which passes, with the second. In the timeline, a note marks the moment at which search
  is told.
predict:
  ask: >-
    A mug's price goes from 1000 to 900, and is flushed inside `transactional()`. Search is
    told, and reads it on its own connection before the callback ends. What does it get?
  answer: >-
    It gets 1000, and is not told again.
debrief:
  - ask: >-
      Why did single edits work?
    answer: >-
      A plain `flush()` commits before `afterFlush` fires. Inside a transaction, the event fires
      when the update has been sent and nobody else can see it.
  - ask: >-
      Why not announce the changes at every `afterTransactionCommit`?
    answer: >-
      It also fires when a savepoint is released, and the outer transaction may still roll back.
      A released savepoint must pass its changes outwards.
  - ask: >-
      What does your code send when something is saved? Is `SavedChanges` in EF Core a safe
      place for it?
    answer: >-
      Look for mail, messages and cache evictions. Inside a transaction that you began,
      `SavedChanges` is raised before the commit. Collect in `SavingChanges`. Announce in
      `SavedChanges` if no transaction is open, and otherwise from an `IDbTransactionInterceptor`.
