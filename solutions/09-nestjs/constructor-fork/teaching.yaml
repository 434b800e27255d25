introduction: >-
  Fifty mugs are delivered on Tuesday, and the shop shows none until Wednesday's deployment. Stock
  also goes missing when a basket is refused. It began with a release that lists the sold-out
  products at start-up. Its first version crashed with an error from MikroORM, and the author did
  what the error suggested. Open `shop.module.ts`. It has two services and a controller. Read
  `place`, which is one transaction, and then `StockService`. Your fix must keep the warning at
  start-up, and must leave MikroORM's check on.
predict:
  ask: >-
    The app starts with no mugs. Fifty are delivered, and Ada opens the stock page. What SQL does
    her request send?
  answer: >-
    None. The mug was loaded at start-up, and the page shows that object's stock of 0.
debrief:
  - ask: >-
      Both services are singletons. Why may one keep its repository, while the other may not keep
      its fork?
    answer: >-
      What Nest injects hands each call on to the ambient context. A fork is one context, with one
      identity map, for as long as it is kept.
  - ask: >-
      Why not fork at the top of each method?
    answer: >-
      The reads are then fresh, but `take` still commits outside the order's transaction. A basket
      that is refused keeps what its earlier lines took.
  - ask: >-
      Where does your own app run outside a request, and what did you do about the error there?
    answer: >-
      Look at lifecycle hooks, seeders, jobs and gateways, and search for `allowGlobalContext` and
      `fork(`. Each entry point needs a context that ends with its work.
