/**
 * Loaded into a spare worker while the learner is still typing. Imports are most of a rerun, and
 * these are the libraries of the fixtures. Kata code itself is loaded only when the run begins.
 */
import '@mikro-orm/postgresql';
import 'cli-truncate';
import 'fast-check';
import 'pg';
import 'pg-protocol';
import 'string-width';
import 'vitest';
import 'wrap-ansi';
