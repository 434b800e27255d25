version: 1
title: Half a day, for Nest teams
about: What a context is, the NestJS track, and the faults that a Nest service meets next.
steps:
  - { talk: 'Welcome, pairs, and a check of every laptop', minutes: 10 }
  - split-unit-of-work
  - demo: global-context
  - constructor-fork
  - job-without-context
  - break: 15
  - demo: captive-dependency
  - scope-bubbling
  - parallel-context
  - escaped-transaction
  - break: 10
  - check-then-insert
  - early-shutdown
  - demo: surprise-flush
  - { talk: 'The review checklist, tried on your own code', minutes: 10 }
