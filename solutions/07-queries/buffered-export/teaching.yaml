introduction: >-
  Once a year, the accountant downloads every order as a CSV file. This year nothing arrived for a
  minute, so she cancelled and clicked again, and then once more. The server ran out of memory, and
  the whole shop went down with it. Open `order-export.ts`. It is short, and it writes to the
  response one line at a time. Follow an order all the way from Postgres to the client. In the
  tests, the client reads a few lines and then pauses, or hangs up, and the timeline shows what the
  export has done by then. The file must stay the same, and a broken download must never look like a
  whole one.
predict:
  ask: >-
    There are 3,000 orders, and the client has read ten lines. How many orders have been fetched
    from Postgres?
  answer: >-
    All 3,000. They were fetched before the first line was written.
debrief:
  - ask: >-
      A cursor would also keep pace with the client. What does it give, and what does it cost?
    answer: >-
      It gives one snapshot. It holds a connection until the slowest client finishes, so ten
      downloads take the whole default pool. And `em.stream` never ends if that connection drops.
  - ask: >-
      Why not end the response in a `finally`, so that the client is never left waiting?
    answer: >-
      If the database fails, the client gets a short file that looks whole. `pipeline` destroys the
      response instead, so the client can tell.
  - ask: >-
      In EF Core, you replace `ToList` with a loop over the query. Can memory still grow with the
      table?
    answer: >-
      Yes. Without `AsNoTracking()` the context keeps each entity. EF Core also buffers by itself
      under a retrying execution strategy, and for all but the last query of a split query.
