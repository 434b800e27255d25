introduction: >-
  Ada takes a teapot off her order. The page shows the order without it, and the audit log says
  that it was removed. The teapot comes in the parcel all the same. Support has watched the table:
  the row is deleted, and a moment later it is back, under its old id. Open `remove-line.ts`. It is
  four statements long, and none of them inserts a line. The removal must still be saved at once,
  and must neither save nor lose what else the request has changed. Run the tests, and find out who
  sends each statement in the timeline.
predict:
  ask: >-
    A request loads an order, calls `removeLine`, changes nothing else, and flushes. What does that
    last flush send?
  answer: >-
    An `insert` of the line that was just deleted, with its old id.
debrief:
  - ask: >-
      Why did the request's context take the line for new?
    answer: >-
      Whether an entity has a row is kept on the object. The fork wiped that when it deleted the
      row, and the request's context still held the same object.
  - ask: >-
      Why is it not enough to have the request forget the line afterwards?
    answer: >-
      The fork has changed the request's objects before it commits. If it fails, the row stays, and
      `order.lines` has lost it. Give the fork the id.
  - ask: >-
      Which of your own helpers take an entity and open a context? Do they need a second one?
    answer: >-
      Only if their work must be saved apart from the caller's. Otherwise use the caller's context,
      and let its flush save everything.
