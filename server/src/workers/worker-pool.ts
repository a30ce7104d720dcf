import { MessageChannel, type MessagePort } from "node:worker_threads";
import { Piscina } from "piscina";
import type { LeaseRequest } from "../database/pool.js";
import type { SessionTask, WorkerSettings } from "./messages.js";
import { Session } from "./session.js";

export interface WorkerPoolSettings extends WorkerSettings {
  readonly threads: number;
}

/** The threads that hold database connections. Each serves any number of sessions at once. */
export class WorkerPool {
  readonly piscina: Piscina<SessionTask | { port: MessagePort }, void>;

  constructor({ threads, poolIdleSeconds }: WorkerPoolSettings) {
    this.piscina = new Piscina({
      filename: new URL("./worker.js", import.meta.url).href,
      workerData: { poolIdleSeconds } satisfies WorkerSettings,
      minThreads: threads,
      maxThreads: threads,
      concurrentTasksPerWorker: 1 << 20,
      // The default blocks a worker between tasks, and with it the sockets of its pool.
      atomics: "disabled",
      recordTiming: false,
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    // A crashed worker's sessions fail, and piscina replaces it.
    this.piscina.on("error", () => {});
  }

  async open(lease: LeaseRequest, signal: AbortSignal): Promise<Session> {
    signal.throwIfAborted();
    const { port1, port2 } = new MessageChannel();
    return Session.open(port1, this.piscina.run({ port: port2, lease }, { transferList: [port2] }), signal);
  }

  /** Serves `port` with file-worker.ts, until it closes. */
  runFileTask(port: MessagePort): Promise<void> {
    const filename = new URL("./file-worker.js", import.meta.url).href;
    return this.piscina.run({ port }, { filename, transferList: [port] });
  }

  /** Ends the threads, and with them their connections. */
  close(): Promise<void> {
    return this.piscina.destroy();
  }
}
