import { getPriority, setPriority } from "node:os";

/** Up to so many sessions of a worker, health checks are quick anyway, and yielding would only slow the rows. */
const FEW_SESSIONS = 8;
const NICENESS = 10;
const LOWEST = 19;

let sessions = 0;
/** Only Linux gives each thread a priority of its own. */
let mayYield = process.platform === "linux";

/**
 * Runs one session of this worker. Once the worker has been crowded, it yields to the main thread, which answers
 * health checks. That is for good, since raising a priority needs a privilege.
 */
export async function yieldingIfCrowded(session: () => Promise<void>): Promise<void> {
  if (++sessions > FEW_SESSIONS && mayYield) {
    mayYield = false;
    try {
      setPriority(Math.min(getPriority() + NICENESS, LOWEST));
    } catch {
      // A seccomp profile may forbid it, and rows move just as well without.
    }
  }
  await session().finally(() => sessions--);
}
