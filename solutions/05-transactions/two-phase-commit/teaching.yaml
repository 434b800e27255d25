introduction: >-
  Gift cards have a database of their own. Redeeming one moves money from the card to the
  customer's credit, and either database may refuse. So the shop uses two-phase commit, and runs
  a recovery whenever it starts. On Thursday the process was killed. It came back, the recovery
  reported no trouble, and Ada's card was 2000 lighter with nothing added to her credit. Open
  `redeem.ts`, and read `redeem` and `recover`. The helpers below them only send the statements
  that the track's README explains. Put your finger between any two steps, and ask what each
  database holds if the process dies there. After a recovery, the money must have moved in both
  or in neither.
predict:
  ask: >-
    Ada has 5000 on her card and no credit, and redeems 2000. The app dies between the two
    commits, and recovers. What does she have?
  answer: >-
    She has 3000 on her card and no credit. The recovery reports no error.
debrief:
  - ask: >-
      At what moment is a redemption committed, in the solution?
    answer: >-
      When the `Redemption` row is saved, after both prepares and before either commit.
      Everything after that, including recovery, only carries out the decision.
  - ask: >-
      Why not have the recovery commit whatever it finds prepared?
    answer: >-
      A crash between the two prepares also leaves one transaction prepared, and its partner is
      gone. Committing it debits the card and credits nobody.
  - ask: >-
      Does anything in your system need two databases to agree at once? What would .NET give
      you?
    answer: >-
      If the second has no right to refuse, an outbox is enough. Otherwise `System.Transactions`
      coordinates a `TransactionScope`, from .NET 7 and only on Windows. But Npgsql does not
      implement recovery, so after a crash the prepared transactions are still yours to end.
