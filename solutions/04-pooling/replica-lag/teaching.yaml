introduction: >-
  Product pages ask for so many quotes that the shop has added a read replica. It took one line, in
  `database.ts`. Since then, customers place an order and are told on the next page that it does not
  exist. Some are charged an old price, and one cannot get his own name back. Nobody can make any of
  it happen on a laptop. Open `storefront.ts`, which has four short functions. In the tests the
  replica never catches up, and each lane of the timeline is labelled with its database. Quotes must
  stay off the primary, since they are why the replica was bought.
predict:
  ask: >-
    The primary has the name "Benjamin", and the replica still has "Ben". The customer sets his name
    to "Ben". What is sent to the primary?
  answer: >-
    Nothing. The entity is loaded from the replica as "Ben", so the flush finds no change. The call
    succeeds, and he stays "Benjamin".
debrief:
  - ask: >-
      Why is it not enough to try the primary when the replica finds nothing?
    answer: >-
      Only a new row is missing. A changed row is found, with its old values, and nothing in the
      answer says that they are old.
  - ask: >-
      Why can a find with `connectionType: 'write'` still give you the replica's price?
    answer: >-
      The request had already loaded that product, and a find by primary key returns what the context
      holds. Use a fork, or `refresh: true`.
  - ask: >-
      Which reads in your own app could be a minute old and do no harm? Where do the others go?
    answer: >-
      Lists, searches and reports usually can. A read that decides a write cannot, nor the page after
      a save, nor a job that was queued with a new row's id.
