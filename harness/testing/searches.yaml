# Searches that the site must answer in its first five results. A model wrote and labelled them.
- search: 'the API hangs under load until we restart it'
  finds: [pool-starvation, connection-leak]
- search: 'memory keeps growing in worker'
  finds: [scope-per-job]
- search: 'user sees data of another user'
  finds:
    [captive-dependency, root-resolution, pooled-state-leak, session-state-leak, cache-key-leak]
- search: 'findOne returns old data'
  finds: [global-context, scope-per-job, long-lived-scope, constructor-fork, replica-lag]
- search: 'AsyncLocalStorage context lost'
  finds: [lost-ambient-context]
- search: 'cron job not running nestjs'
  finds: [scope-bubbling]
- search: 'customer charged twice'
  finds: [retried-side-effect, ambiguous-commit]
- search: 'email sent but order rolled back'
  finds: [notify-before-commit]
- search: 'deleted row comes back'
  finds: [resurrected-row]
- search: 'multi-tenant'
  finds: [wrong-database, pooled-state-leak]
- search: 'race condition'
  finds: [oversold-stock, lost-update]
- search: 'pool exhausted'
  finds: [pool-starvation, connection-leak]
- search: 'too many queries'
  finds: [n-plus-one]
- search: 'importing 50k rows takes forever'
  finds: [chatty-saves]
- search: 'KATA_POSTGRES'
  finds: [setup, commands]
- search: 'how do I set a breakpoint'
  finds: [debugging]
- search: 'docker is not running'
  finds: [setup]
- search: 'workshop agenda'
  finds: [workshop]
- search: 'An instance of entity type Order cannot be tracked because another instance with the same key value is already being tracked'
  finds: [ef-core]
- search: "one service's changes get written but the other service's update in the same request is silently dropped"
  finds: [split-unit-of-work]
- search: 'after one request fails a constraint every later request fails with the same error until we restart node'
  finds: [global-context]
- search: 'singleton injects scoped dbcontext'
  finds: [captive-dependency]
- search: "System.InvalidOperationException: Cannot resolve scoped service 'Api.Data.AppDbContext' from root provider."
  finds: [root-resolution]
- search: 'changes from a bullmq job that threw got written to the db when the next job ran'
  finds: [scope-per-job]
- search: 'websocket gateway stale entities'
  finds: [long-lived-scope]
- search: "since we put p-limit in front of a slow call, getStore() sometimes returns a different request's user"
  finds: [lost-ambient-context]
- search: 'why does a removed child come back when I save its parent'
  finds: [resurrected-row]
- search: 'the object works when it is first set up but every method I call later says the transaction has already finished'
  finds: [disposed-context]
- search: 'background task after response fails'
  finds: [fire-and-forget]
- search: 'Error: Transaction is already committed at assertNotCommittedOrRolledBack (/app/node_modules/kysely/dist/esm/kysely.js:912:15) at QueryBuilder.getResultList (/app/node_modules/@mikro-orm/sql/query/QueryBuilder.js:1104:27) at CategoryCache.get (/app/src/cache.ts:28:20)'
  finds: [cached-query, disposed-context]
- search: 'res.on finish dispose scope'
  finds: [leaked-scope]
- search: 'changed a feature flag in the database but the running pods keep using the previous value'
  finds: [stale-settings]
- search: 'every time kubernetes rolls the pods, jobs in flight get cut off halfway through'
  finds: [early-shutdown]
- search: 'async forEach save not waiting'
  finds: [forgotten-await]
- search: 'InvalidOperationException: A second operation was started on this context instance before a previous operation completed. This is usually caused by different threads concurrently using the same instance of DbContext.'
  finds: [parallel-context, forgotten-await]
- search: 'I run inner transactions concurrently and when one rolls back the rows from its siblings vanish too'
  finds: [parallel-savepoints]
- search: 'optimisitc locking never throws'
  finds: [lost-update]
- search: 'medusa lets simultaneous carts buy more units than we have in inventory'
  finds: [oversold-stock]
- search: 'DeadlockException: select "w0".* from "wallet" as "w0" where "w0"."id" = 7 for update - deadlock detected DETAIL: Process 4182 waits for ShareLock on transaction 99120; blocked by process 4177. at async WalletService.move (/app/src/wallet.service.ts:36:18)'
  finds: [deadlock-order]
- search: 'double clicking sign up creates two users even though I look the email up before creating'
  finds: [check-then-insert]
- search: 'job queue skip locked'
  finds: [double-claim]
- search: 'MikroORM.init in every handler'
  finds: [pool-per-request]
- search: "with a database per tenant, writes occasionally land in another tenant's db when calls overlap"
  finds: [wrong-database]
- search: "anonymous pages randomly list the last tenant's rows, but never right after a restart"
  finds: [pooled-state-leak, session-state-leak]
- search: 'set_config pooled connection leak'
  finds: [session-state-leak]
- search: 'my onFlush hook fires once more with every request so the history table is full of duplicates under different users'
  finds: [shared-subscriber]
- search: 'Error: timeout exceeded when trying to connect at Timeout._onTimeout (/app/node_modules/pg-pool/index.js:45:11) at async SqlEntityManager.begin (/app/node_modules/@mikro-orm/core/EntityManager.js:1071:35) at async book (/app/src/booking.ts:19:3)'
  finds: [connection-leak, pool-starvation, shrinking-pool]
- search: 'when a third party API gets slow all our endpoints freeze, even ones that never call it'
  finds: [pool-starvation]
- search: 'pg_try_advisory_lock not released'
  finds: [stranded-lock]
- search: "error: terminating connection due to administrator command at Parser.parseErrorMessage (/app/node_modules/pg-protocol/dist/parser.js:287:98) at Socket.emit (node:events:518:28) { severity: 'FATAL', code: '57P01' }"
  finds: [shrinking-pool]
- search: 'since adding an aurora reader, people save their profile and still see the old values'
  finds: [replica-lag]
- search: 'multiple flushes not atomic'
  finds: [half-saved-order]
- search: 'the log says ROLLBACK but what my helper service wrote is still in the table'
  finds: [escaped-transaction]
- search: 'I catch the duplicate key exception and carry on, the batch reports success, but nothing is in the database'
  finds: [swallowed-error]
- search: 'the inner transactional block finished fine so why is its insert gone after the caller failed'
  finds: [nested-rollback]
- search: 'run hook after commit'
  finds: [notify-before-commit]
- search: 'we save to the main db and then to a reporting db, and whenever the second is down records go missing there'
  finds: [two-databases]
- search: 'distributed transaction crash recovery'
  finds: [two-phase-commit]
- search: 'DriverException: update "account" set "balance" = 40 where "id" = 3 - current transaction is aborted, commands ignored until end of transaction block code: ''25P02'' at async withRetry (/app/src/retry.ts:12:14) at async /app/src/billing.ts:44:7'
  finds: [multi-save-retry, swallowed-error]
- search: 'the second attempt succeeds and returns an id, but that row was never inserted'
  finds: [reused-context-retry]
- search: 'stripe billed the customer two times when our job was re-run, and we only have one payment row'
  finds: [retried-side-effect]
- search: 'two admins demoted themselves at the same moment and now the team has none, despite the check being in a transaction'
  finds: [write-skew]
- search: 'did commit succeed after timeout'
  finds: [ambiguous-commit]
- search: 'editing stopped persisting after someone turned on disableIdentityMap to save memory'
  finds: [untracked-changes]
- search: 'lazy loading relations in loop'
  finds: [n-plus-one]
- search: 'we only return 25 results but the request gets slower and heavier as the table grows'
  finds: [unbounded-read]
- search: 'FATAL ERROR: Reached heap limit Allocation failed - JavaScript heap out of memory'
  finds: [buffered-export, unbounded-read]
- search: 'my seed script does begin, insert, commit for every single row, can it batch them'
  finds: [chatty-saves]
- search: 'multi tenant cache invalidation'
  finds: [cache-key-leak]
- search: 'the http request timed out ages ago but its select is still active in pg_stat_activity'
  finds: [runaway-query]
- search: 'calling find() triggers an INSERT and I never called flush'
  finds: [surprise-flush]
- search: 'redact PII query logs'
  finds: [leaky-errors]
- search: "renamed a property, deployed with synchronize true, and the column's data is all gone"
  finds: [schema-drift]
- search: 'TableExistsException: create table "mikro_orm_migrations" ("id" serial primary key, "name" varchar(255), "executed_at" timestamptz default current_timestamp) - relation "mikro_orm_migrations" already exists at async Migrator.up (/app/node_modules/@mikro-orm/migrations/Migrator.js:118:16) at async bootstrap (/app/src/main.ts:15:3)'
  finds: [racing-migrations]
- search: 'peak traffic many different bugs'
  finds: [black-friday]
- search: 'I did this.em = em.fork() in my nest service to get rid of an error and now it returns outdated rows'
  finds: [constructor-fork]
- search: 'CreateRequestContext bull processor'
  finds: [job-without-context, scope-per-job]
- search: 'WARN [Scheduler] Cannot register cron job "CleanupService@handleCron" because it is defined in a non static provider.'
  finds: [scope-bubbling]
- search: 'injected services different entitymanager instances'
  finds: [split-unit-of-work]
- search: "ValidationError: Using global EntityManager instance methods for context specific actions is disallowed. If you need to work with the global instance's identity map, use `allowGlobalContext` configuration option or `fork()` instead. at SqlEntityManager.getContext (/app/node_modules/@mikro-orm/core/EntityManager.js:1612:19) at /app/src/routes/users.ts:14:31 at Layer.handle (/app/node_modules/express/lib/router/layer.js:95:5)"
  finds: [global-context, job-without-context]
- search: 'my service keeps the first logged in user and uses them for everybody who comes after'
  finds: [captive-dependency]
- search: 'container.resolve same instance every request'
  finds: [root-resolution]
- search: 'our queue consumer eats more RAM every day and works with outdated entities until it is restarted'
  finds: [scope-per-job]
- search: 'should I have one entity manager for each websocket connection or one for each message'
  finds: [long-lived-scope]
- search: 'AsyncLocalStorage wrong user'
  finds: [lost-ambient-context]
- search: 'I delete a record, the log shows the DELETE, and then there is an INSERT with the same id right after'
  finds: [resurrected-row]
- search: "System.ObjectDisposedException: Cannot access a disposed context instance. A common cause of this error is disposing a context instance that was resolved from dependency injection and then later trying to use the same context instance elsewhere in your application. Object name: 'AppDbContext'."
  finds: [disposed-context, fire-and-forget]
- search: 'we send the email after responding without waiting for it and the db write that follows never happens, no error anywhere'
  finds: [fire-and-forget]
- search: 'memoized querybuilder fails second time'
  finds: [cached-query]
- search: "awilix disposer isn't called if the user closes the browser before the response is finished"
  finds: [leaked-scope]
- search: 'config cached at startup'
  finds: [stale-settings]
- search: 'Error: Cannot use a pool after calling end on the pool at BoundPool.connect (/app/node_modules/pg-pool/index.js:168:19) at processJob (/app/src/worker.ts:57:11)'
  finds: [early-shutdown]
- search: 'the endpoint returns 200 before the rows are written and my try catch never sees the error'
  finds: [forgotten-await]
- search: 'concurrent flush same em'
  finds: [parallel-context]
- search: 'DriverException: release savepoint "trx3" - savepoint "trx3" does not exist at PostgreSqlExceptionConverter.convertException (/app/node_modules/@mikro-orm/postgresql/PostgreSqlExceptionConverter.js:48:22) at async Promise.all (index 1) at async /app/src/batch.ts:33:5'
  finds: [parallel-savepoints]
- search: "two admins edit the same record and whoever saves last wipes out the other's changes, even with a version field"
  finds: [lost-update]
- search: 'two people booked the last seat at the same time although we check availability first'
  finds: [oversold-stock]
- search: 'postgres 40P01 updating two rows'
  finds: [deadlock-order]
- search: 'UniqueConstraintViolationException: insert into "user" ("email", "name") values (''a@example.com'', ''A'') returning "id" - duplicate key value violates unique constraint "user_email_unique" at async UserService.getOrCreate (/app/src/user.service.ts:27:5)'
  finds: [check-then-insert]
- search: 'how can several processes take work from one postgres table without processing a row twice'
  finds: [double-claim]
- search: 'pool max is 10 but the database shows hundreds of connections from a single node process'
  finds: [pool-per-request]
- search: 'switch datasource per request'
  finds: [wrong-database]
- search: "we recycle entity managers for speed and sometimes the previous request's tenant filter is still applied"
  finds: [pooled-state-leak]
- search: 'current_setting returns the user id from an earlier request, or nothing at all'
  finds: [session-state-leak]
- search: 'registerSubscriber called multiple times'
  finds: [shared-subscriber]
- search: 'idle in transaction piling up'
  finds: [connection-leak, pool-starvation]
- search: 'KnexTimeoutError: Knex: Timeout acquiring a connection. The pool is probably full. Are you missing a .transacting(trx) call? at Client_PG.acquireConnection (/app/node_modules/knex/lib/client.js:332:26) at async Runner.ensureConnection (/app/node_modules/knex/lib/execution/runner.js:305:28)'
  finds: [pool-starvation, connection-leak]
- search: 'the task says another run holds the lock but nothing is running, and only a restart frees it'
  finds: [stranded-lock]
- search: 'pool not recovering after failover'
  finds: [shrinking-pool]
- search: 'GET right after POST gives a 404 in production only and works a second later'
  finds: [replica-lag, forgotten-await]
- search: "how do I make three saves all or nothing so a crash doesn't leave partial data"
  finds: [half-saved-order]
- search: 'query runs outside transaction'
  finds: [escaped-transaction]
- search: 'QueryFailedError: current transaction is aborted, commands ignored until end of transaction block at PostgresQueryRunner.query (/app/node_modules/typeorm/driver/postgres/PostgresQueryRunner.js:219:19) at async importRows (/app/src/import.ts:52:9)'
  finds: [swallowed-error, multi-save-retry]
- search: 'I want to keep a record of failed attempts but it disappears when the outer transaction throws'
  finds: [nested-rollback]
- search: 'a webhook went out from afterUpdate for a change that ended up being rolled back'
  finds: [notify-before-commit]
- search: 'dual write outbox'
  finds: [two-databases]
- search: 'the service crashed between two commits and money left one database without arriving in the other'
  finds: [two-phase-commit, two-databases]
- search: 'retry statement or whole transaction'
  finds: [multi-save-retry]
- search: 'after a deadlock retry the amount is subtracted twice even though the first attempt was rolled back'
  finds: [reused-context-retry]
- search: 'which database errors are actually worth retrying and how long should I wait between tries'
  finds: [retry-everything]
- search: 'idempotency key duplicate charge'
  finds: [retried-side-effect]
- search: 'ERROR: could not serialize access due to read/write dependencies among transactions DETAIL: Reason code: Canceled on identification as a pivot, during commit attempt. HINT: The transaction might succeed if retried.'
  finds: [write-skew, multi-save-retry]
- search: 'one request, a network blip, and our automatic reconnect and retry inserted the record twice'
  finds: [ambiguous-commit]
- search: "I set a property and call flush, there's no error, but no UPDATE is ever sent"
  finds: [untracked-changes, split-unit-of-work]
- search: 'page gets slower the more items a user has though no single query is slow'
  finds: [n-plus-one]
- search: 'keyset vs offset pagnation'
  finds: [unbounded-read]
- search: 'stream million rows backpressure'
  finds: [buffered-export]
- search: 'inserting ten thousand records from a spreadsheet takes several minutes'
  finds: [chatty-saves]
- search: 'cached find keeps returning the old value after I update the row'
  finds: [cache-key-leak]
- search: 'DriverException: select date_trunc(''day'', "created_at"), sum("amount") from "invoice" group by 1 - canceling statement due to statement timeout code: ''57014'' at async StatsService.daily (/app/src/stats.service.ts:22:18)'
  finds: [runaway-query]
- search: 'unexpected commit before select'
  finds: [surprise-flush]
- search: "our 500 responses include the raw SQL with people's emails in it"
  finds: [leaky-errors]
- search: "starting a second app against the same database dropped the first app's tables"
  finds: [schema-drift]
- search: 'migration ran twice multiple pods'
  finds: [racing-migrations]
- search: 'is there an exercise where I debug a whole app with several concurrency bugs under load'
  finds: [black-friday]
- search: 'ValidationError: Using global EntityManager instance methods for context specific actions is disallowed. at SqlEntityManager.find (/app/node_modules/@mikro-orm/core/EntityManager.js:118:25) at PlansService.onModuleInit (/app/src/plans.service.ts:18:33) at callModuleInitHook (/app/node_modules/@nestjs/core/hooks/on-module-init.hook.js:43:23)'
  finds: [constructor-fork, job-without-context, global-context]
- search: 'the same service method works from my controller but throws when a @Cron calls it'
  finds: [job-without-context]
- search: 'nestjs cron silently stopped'
  finds: [scope-bubbling]
