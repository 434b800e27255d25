// Loaded into each worker. The beats stop when kata code never yields to the event loop.
import { url } from 'node:inspector';
import { registerHooks } from 'node:module';

const everyMs = 250;
let lastAt = 0;

function beat(isLoading = false) {
  const { user, system } = process.cpuUsage();
  const cpuMs = (user + system) / 1000;
  lastAt = performance.now();
  const heartbeat = { pid: process.pid, cpuMs, isLoading, isDebugged: url() !== undefined };
  process.send?.({ heartbeat }, () => {});
}

beat();
setInterval(beat, everyMs).unref();

// Node does not yield while it reads a library's files, which a virus scanner can slow to a crawl.
registerHooks({
  resolve(specifier, context, next) {
    if (performance.now() - lastAt > 2 * everyMs) beat(true);
    return next(specifier, context);
  },
});
