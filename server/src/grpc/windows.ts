// HTTP/2's receive windows: how many bytes of an upload may be on their way before the sidecar has taken them.

import type { Http2Session } from "node:http2";
import { FerryService } from "./contract.js";

/** What a connection has until its first upload, so that many which start together cannot flood the main thread. */
export const RESTING_WINDOW_BYTES = 128 << 10;
export const NEAR_WINDOW_BYTES = 4 << 20;
/** All uploads share this. It bounds both their memory and the work of one turn of the event loop. */
export const SHARED_BYTES = 16 << 20;
/** A caller this far away needs more in flight, and may have the whole of what is shared. */
const FAR_MILLISECONDS = 3;
/** Each stream's window is its budget. The connection's must never let one stalled upload stop the others. */
const CONNECTION_WINDOW_BYTES = 1 << 30;

const UPLOADS = [FerryService.service.Write.path, FerryService.service.WritePartition.path];

interface Link {
  readonly session: Http2Session;
  uploads: number;
  isFar: boolean;
  offered: number;
}

/** Gives each upload of one server an equal share, and changes it as others start and end. */
export class UploadWindows {
  private readonly uploading = new Set<Link>();
  private uploads = 0;

  /** `session` must have been offered the resting window. */
  add(session: Http2Session): void {
    const link: Link = { session, uploads: 0, isFar: false, offered: RESTING_WINDOW_BYTES };
    session.setLocalWindowSize(CONNECTION_WINDOW_BYTES);
    session.on("localSettings", () => this.offer(link));
    session.on("stream", (stream, headers) => {
      if (!UPLOADS.includes(headers[":path"] ?? "")) return;
      this.count(link, 1);
      stream.once("close", () => this.count(link, -1));
    });
    this.measureDistance(link);
  }

  private count(link: Link, change: number): void {
    const before = this.share;
    this.uploads += change;
    link.uploads += change;
    if (link.uploads > 0) this.uploading.add(link);
    else this.uploading.delete(link);
    this.offer(link);
    if (this.share !== before) for (const other of this.uploading) this.offer(other);
  }

  /** A power of two, so that it seldom changes. */
  private get share(): number {
    return Math.max(RESTING_WINDOW_BYTES, SHARED_BYTES / 2 ** Math.ceil(Math.log2(this.uploads || 1)));
  }

  private offer(link: Link): void {
    const { session, uploads, isFar } = link;
    const most = uploads === 0 ? RESTING_WINDOW_BYTES : isFar ? SHARED_BYTES : NEAR_WINDOW_BYTES;
    const bytes = Math.min(most, this.share);
    // Node ends a session that has too many settings unanswered. The answer brings us back here.
    if (bytes === link.offered || session.destroyed || session.pendingSettingsAck) return;
    link.offered = bytes;
    session.settings({ initialWindowSize: bytes });
  }

  /** A busy caller also answers late, so only one that is late for every ping counts as far. */
  private measureDistance(link: Link, pings = 3): void {
    if (link.session.destroyed) return;
    if (pings === 0) {
      link.isFar = true;
      this.offer(link);
      return;
    }
    link.session.ping((error, milliseconds) => {
      if (!error && milliseconds >= FAR_MILLISECONDS) this.measureDistance(link, pings - 1);
    });
  }
}
