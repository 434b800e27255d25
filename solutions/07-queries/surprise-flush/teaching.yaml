introduction: >-
  A customer can see what her order would come to with one more item. Ada tries a teapot, and closes
  the page. The teapot comes in her parcel, and a voucher that she never confirmed is on her
  account. It began with a release that added one query. Open `preview.ts`, and look for the line
  that saves: there is no `flush()` in it. Your fix must send no write at all, and must leave the
  request's own work for the request to save. Run the tests, and match each statement in the
  timeline to a line of the code.
predict:
  ask: >-
    A request changes Ada's credit, previews a teapot, and never flushes. Which writes reach
    Postgres?
  answer: >-
    An `insert` of the teapot's line and an `update` of her credit, committed just before the count.
debrief:
  - ask: >-
      Why did a count save anything, and why the credit?
    answer: >-
      A line was queued, and the count asked about lines, so the context flushed first. A flush saves
      all that is pending.
  - ask: >-
      Why is neither a fork nor `FlushMode.COMMIT` enough alone?
    answer: >-
      A fork's query flushes the fork. With the mode alone, the draft waits in the request's context
      for its next flush.
  - ask: >-
      Which of your own previews, validations or dry runs make entities? How do you know that they
      write nothing?
    answer: >-
      Assert on the statements that they send, and flush the caller's context before you look at the
      tables. In EF Core a query never saves, but the next `SaveChanges` still finds the draft.
