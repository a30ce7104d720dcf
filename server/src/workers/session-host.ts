import { ArrowSink, type DecodeSettings } from "../codec/decode/arrow-sink.js";
import { type Binding, type EncodableBatch, Encoder, type EncodeSettings } from "../codec/encode/encoder.js";
import type { IpcMessage } from "../codec/ipc/framer.js";
import type { SqlColumn } from "../codec/sql-type.js";
import type { Connection } from "../database/connection.js";
import { createLoader, type Loader, type LoadMethod } from "../database/loaders.js";
import type { Outcome, QueryResult } from "../database/queryable.js";
import type { Statement } from "../dialects/statement.js";
import { FerryError, type Warning } from "../errors.js";
import { SpareBuffers } from "./spare-buffers.js";

/** Everything that a worker needs to turn one Arrow stream into rows of one table. */
export interface LoadSpec {
  readonly schema: Uint8Array;
  readonly bindings: Binding[];
  readonly settings: EncodeSettings;
  readonly method: LoadMethod;
}

/** Rows `from` to `to` of a record batch in shared memory, whose first row is `firstRow` of the stream. */
export interface Piece {
  readonly batch: IpcMessage;
  readonly from: number;
  readonly to: number;
  readonly firstRow: number;
}

export interface ReadOutcome extends Outcome {
  /** Of the first result set. Unset if there was none. */
  readonly rows?: number;
  readonly warnings: Warning[];
}

export type ReadEvent = { readonly columns: SqlColumn[] } | { readonly batch: Uint8Array };

/** Batches that may wait for the caller before we stop reading from the database. */
const READ_WINDOW = 3;
const BATCH_BYTES = 1 << 20;
/** For all sessions of the thread. A batch's message writes each of its bytes, so none shows an earlier one's. */
const spare = new SpareBuffers<ArrayBuffer>(ArrayBuffer);

/** The worker's side of a Session: all the work that is done for each value. */
export class SessionHost {
  private loading: { encoder: Encoder; loader: Loader } | undefined;
  private opened: { firstRow: number; batch: EncodableBatch } | undefined;
  private batchesOut = 0;

  constructor(
    private readonly connection: Connection,
    private readonly emit: (event: ReadEvent, transfer?: ArrayBuffer[]) => void,
  ) {}

  query(statement: Statement): Promise<QueryResult> {
    return this.connection.query(statement);
  }

  async startLoad({ schema, bindings, settings, method }: LoadSpec): Promise<void> {
    const encoder = new Encoder(schema, bindings, settings);
    this.loading = { encoder, loader: createLoader(this.connection, encoder, method) };
  }

  /** `dictionaries` are those that this session has not yet seen. */
  async load({ batch, from, to, firstRow }: Piece, dictionaries: IpcMessage[]): Promise<void> {
    const { encoder, loader } = this.started();
    await this.closingOnFailure(async () => {
      for (const dictionary of dictionaries) encoder.addDictionary(dictionary);
      if (this.opened?.firstRow !== firstRow) this.opened = { firstRow, batch: encoder.open(batch) };
      await loader.add(this.opened.batch, from, to, firstRow);
    });
  }

  finishLoad(): Promise<string[]> {
    this.opened = undefined;
    return this.closingOnFailure(() => this.started().loader.finish());
  }

  /** Emits the first result set's columns, then its batches, each of which must be given back to `recycle`. */
  async read(statement: Statement, settings: DecodeSettings, maxRows?: number): Promise<ReadOutcome> {
    let sink: ArrowSink | undefined;
    let results = 0;
    const outcome = await this.connection.run(statement, (columns) => {
      if (++results > 1) return undefined;
      this.emit({ columns });
      sink = new ArrowSink(columns, settings, {
        maxRows,
        allocate: (bytes) => {
          const buffer = bytes <= BATCH_BYTES ? spare.take(BATCH_BYTES) : new ArrayBuffer(bytes);
          return new Uint8Array(buffer, 0, bytes);
        },
        emit: ({ bytes }) => {
          this.emit({ batch: bytes }, [bytes.buffer as ArrayBuffer]);
          if (++this.batchesOut >= READ_WINDOW) this.connection.pause();
        },
      });
      return sink;
    });
    sink?.flush();
    this.connection.resume();
    const warnings = sink?.warnings ?? [];
    if (results > 1 && maxRows !== 0) {
      const message = `The T-SQL gave ${results} result sets, and only the first is returned.`;
      warnings.push({ code: "RESULTS_DROPPED", message });
    }
    return { ...outcome, rows: sink?.rows, warnings };
  }

  recycle(buffer: ArrayBuffer): void {
    if (buffer.byteLength === BATCH_BYTES) spare.give(buffer);
    if (--this.batchesOut < READ_WINDOW) this.connection.resume();
  }

  /**
   * A half-sent message cannot be taken back on every server, and after a failed bulk load Babelfish
   * misreads the next one. A closed connection always rolls back.
   */
  private async closingOnFailure<T>(step: () => Promise<T>): Promise<T> {
    try {
      return await step();
    } catch (error) {
      this.connection.close(FerryError.from(error));
      throw error;
    }
  }

  private started(): { encoder: Encoder; loader: Loader } {
    if (this.connection.failure) throw this.connection.failure;
    if (!this.loading) throw new FerryError("INTERNAL", "Rows were sent before their load was started.");
    return this.loading;
  }
}
