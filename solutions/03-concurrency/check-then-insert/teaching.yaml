introduction: >-
  Anyone who joins the shop's club gets a welcome voucher. Sixty addresses have two memberships and
  two vouchers each, and in every pair the ids are next to each other. Open `join.ts`. It looks for
  the address before it adds a member, and when support joins twice, it works. Your fix must hold
  with several instances of the app. Every call must get the member's id, and not an error, and only
  one may be told that the member is new. You may change `entities.ts` too. Run the tests, and look
  at what each request knows when it decides to insert.
predict:
  ask: >-
    Suppose that the lookup ran in a transaction, with `for update`. Two requests for a new address
    come at once. Does the second wait, and how many members are there afterwards?
  answer: >-
    It does not wait, and there are two. The `select` returned no row, so it locked none.
debrief:
  - ask: >-
      With a unique constraint, what happens to the second insert while the first is not committed?
    answer: >-
      It waits. It fails if the first commits, and goes through if the first rolls back.
  - ask: >-
      Why can the loser not catch the error inside its transaction, and look again there?
    answer: >-
      The failed insert has aborted the transaction. It must read after the rollback, or insert with
      `on conflict do nothing`, which raises no error.
  - ask: >-
      Where does your own code find or create? What does the loser get in EF Core?
    answer: >-
      Look at first sign-ins, tags, baskets and webhooks, and then at each table's constraints. The
      loser gets a `DbUpdateException`, and its context still tracks the refused entity.
