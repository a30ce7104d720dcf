// The entry point of a worker thread.

import { workerData } from "piscina";
import { ConnectionPool, type Pooled } from "../database/pool.js";
import { FerryError } from "../errors.js";
import type { FromWorker, Opened, SessionTask, ToWorker, WorkerSettings } from "./messages.js";
import { yieldingIfCrowded } from "./priority.js";
import { SessionHost } from "./session-host.js";

const pool = new ConnectionPool((workerData as WorkerSettings).poolIdleSeconds * 1000);

export default (task: SessionTask): Promise<void> => yieldingIfCrowded(() => runSession(task));

async function runSession({ port, lease }: SessionTask): Promise<void> {
  const post = (message: FromWorker, transfer?: ArrayBuffer[]) => port.postMessage(message, transfer);
  const abandoned = new AbortController();
  let pooled: Pooled | undefined;
  let host: SessionHost | undefined;

  async function answer(work: () => Promise<unknown>): Promise<void> {
    const outcome = await Promise.resolve()
      .then(work)
      .then(
        (value) => ({ value }),
        (error) => ({ error: FerryError.from(error).toPlain() }),
      );
    post({ ...outcome, usable: pooled?.connection.usable ?? false });
  }

  let queue = answer(async (): Promise<Opened> => {
    pooled = await pool.lease(lease, abandoned.signal);
    host = new SessionHost(pooled.connection, (event, transfer) => post({ event }, transfer));
    return { server: pooled.server, collation: pooled.connection.collation };
  });

  const release = await new Promise<{ altered: boolean } | undefined>((resolve) => {
    port.on("close", () => resolve(undefined));
    port.on("message", (message: ToWorker) => {
      if ("release" in message) resolve(message.release);
      else if ("recycle" in message) host?.recycle(message.recycle);
      else
        queue = queue.then(() =>
          answer(() => Reflect.apply((host as SessionHost)[message.operation], host, message.args)),
        );
    });
  });
  if (!release) abandoned.abort(new FerryError("CANCELLED", "The session was abandoned."));
  await queue;
  if (release && pooled) await pool.release(pooled, release.altered);
  port.close();
}
