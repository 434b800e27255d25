introduction: >-
  Postgres fails over at noon, and is back in four seconds. One instance of the shop never answers
  again, and Postgres shows no connection from it. The team had rehearsed this on a quiet night, and
  every transaction in the code is ended on every path. Open `database.ts`. It is short, and you will
  need to read a little of the libraries under it. The tests have Postgres end real sessions, and cut
  connections at one statement after another. You may not have more than three connections, or run a
  request twice.
predict:
  ask: >-
    The pool has three connections, each in a transaction, and Postgres ends all three. The requests
    fail and end. What happens to the next request?
  answer: >-
    It waits for ever. The pool counts three connections on loan, although none is open.
debrief:
  - ask: >-
      Why did the rehearsal go well?
    answer: >-
      The connections were idle, and the pool drops those by itself. A place is lost only if its
      connection breaks in a transaction or a flush, where the release follows a `ROLLBACK` that fails.
  - ask: >-
      Why is it not enough to call `release` whenever a client reports an error?
    answer: >-
      A second release throws. The client may be idle, it may report twice, and a borrower outside a
      transaction releases it too.
  - ask: >-
      What would a larger pool or an acquire timeout have bought?
    answer: >-
      More failovers before the hang, or an error in place of it. Neither gives a place back. The
      timeout is still worth having, so that you hear of it.
