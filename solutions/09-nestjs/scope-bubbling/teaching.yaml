introduction: >-
  Every hour, a job ships the orders that have been paid. On Friday a customer asks where her mug
  is, and it turns out that the job has not run since Monday. The log has no error, and nobody has
  touched the job for months. Monday's release only made the audit trail say who did what. Open
  `dispatch.module.ts`. Read the job, and then what it uses. Your fix must bring the job back, and
  keep the audit trail true when several people and the job work at the same moment.
predict:
  ask: >-
    The app has started, and has served no request. How many instances of `DispatchJob` has Nest
    constructed?
  answer: >-
    None, and no request will ever need one. The scheduler has no job.
debrief:
  - ask: >-
      `DispatchJob` has a plain `@Injectable()`. What made it request-scoped?
    answer: >-
      It takes `OrdersService`, which takes `AuditService`, which takes `CurrentUser`, which takes
      `REQUEST`. The scope spreads up that whole chain.
  - ask: >-
      Why can a singleton not keep the user in a field, if each request sets it first?
    answer: >-
      Requests overlap at every `await`. The last one to arrive sets the name for all that are still
      under way, and for the job.
  - ask: >-
      How would you learn that one of your own jobs had stopped being registered?
    answer: >-
      Nest only warns. Have a test look for each job in `SchedulerRegistry`, and alert when a job
      has not reported a run.
