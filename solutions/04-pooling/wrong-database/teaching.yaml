introduction: >-
  Partners place orders through an API, and their key decides whether an order goes to the live
  database or to the sandbox. On Tuesday a partner asked after an order that the API had
  confirmed, and support found it in the sandbox. The same afternoon, the warehouse packed forty
  mugs for somebody's test run. Both partners had used the right key, and sending either call
  again puts it in the right place. Nothing was logged. Open `partner-api.ts`, and follow a call
  from its key to its flush. Each lane of the timeline is labelled with its
  database. The fraud check can be slow, and your fix must not make other calls wait for it.
predict:
  ask: >-
    A live order for 100 waits for its fraud check, while a test order for 200 comes and goes.
    Where is each saved?
  answer: >-
    Both are saved in the sandbox, and neither call fails.
debrief:
  - ask: >-
      The router was resolved from the call's scope, and the container is strict. Why was the mode
      still shared?
    answer: >-
      A singleton is the same object from every scope. Strict mode checks what a singleton depends
      on, and cannot see what you assign to its fields.
  - ask: >-
      Why is it not enough to put the previous mode back when a call ends?
    answer: >-
      That works only if calls end in the reverse of the order that they began in. When the first
      to arrive is the first to pass its check, it reads the second one's mode.
  - ask: >-
      Where does your own code choose a tenant or a database, and how long does the object that
      holds the choice live?
    answer: >-
      It should live for one request. Look for a field named `current` or `active` on a singleton,
      and for an `await` between the choice and its use. In EF Core, `AddDbContextFactory`
      registers a singleton unless you give it `ServiceLifetime.Scoped`.
