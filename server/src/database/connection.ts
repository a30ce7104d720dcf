import { encodeParameter } from "../codec/encode/parameter.js";
import type { Collation, SqlColumn } from "../codec/sql-type.js";
import { ResponseParser } from "../codec/tokens/response-parser.js";
import type { RowSink } from "../codec/tokens/row-sink.js";
import { ValueSink } from "../codec/tokens/value-sink.js";
import type { Statement } from "../dialects/statement.js";
import { FerryError } from "../errors.js";
import type { Link } from "./login.js";
import { PacketChannel, PacketType } from "./packet-channel.js";
import type { Outcome, QueryResult } from "./queryable.js";
import { executeSql, type NamedParameter, sqlBatch } from "./requests.js";
import { serverError, withoutValues } from "./server-errors.js";

const DONE_ERROR = 0x02;
const DONE_COUNT = 0x10;
/** The CurCmd of a SELECT, whose count is of rows read. */
const COMMAND_SELECT = 0xc1;
/** "Changed database context", "changed language", "statement terminated" and sp_rename's caution. */
const CHATTER = [5701, 5703, 3621, 15477];
const MAX_MESSAGES = 20;

type SinkChooser = (columns: SqlColumn[]) => RowSink | undefined;

interface Exchange {
  readonly parser: ResponseParser;
  readonly outcome: { rowsAffected: number; messages: string[] };
  error?: FerryError;
  sent: boolean;
  answered: boolean;
}

/** One logged-in connection. It runs one request at a time, and any fault of the link ends it for good. */
export class Connection {
  /** Milliseconds that the server may keep a request waiting without progress. 0 is no limit. */
  patience = 0;
  /** Set when the connection can no longer be used. */
  failure: FerryError | undefined;
  onFailure: (() => void) | undefined;
  /** Called if we close the connection while we are waiting for the server. */
  onInterrupt: (() => void) | undefined;
  collation: Collation;
  /** Set once the server is known, for the quirks of its responses. */
  babelfish = false;

  private readonly channel: PacketChannel;
  private transaction: Uint8Array | undefined;
  private exchange: Exchange | undefined;
  private wake: (() => void) | undefined;
  private timer: NodeJS.Timeout | undefined;
  private paused = false;

  constructor(link: Link) {
    this.collation = link.collation;
    this.channel = new PacketChannel(link, {
      payload: (bytes) => {
        this.timer?.refresh();
        this.current().parser.push(bytes);
      },
      endOfMessage: () => {
        const exchange = this.current();
        exchange.parser.end();
        exchange.answered = true;
        // The server answers a message that is still being sent only to refuse it.
        if (!exchange.sent)
          throw new FerryError("PROTOCOL_ERROR", "The database answered before the request was complete.");
        this.wake?.();
      },
      failed: (error) => this.close(this.exchange?.error ?? error),
    });
  }

  /** Runs a statement whose results are small. With `reset`, the server first resets the session. */
  async query(statement: Statement, reset = false): Promise<QueryResult> {
    let columns: SqlColumn[] = [];
    let sink: ValueSink | undefined;
    const outcome = await this.run(
      statement,
      (described) => {
        columns = described;
        sink = new ValueSink(described);
        return sink;
      },
      reset,
    );
    return { ...outcome, columns, rows: sink?.rows ?? [] };
  }

  run({ sql, parameters }: Statement, choose: SinkChooser, reset = false): Promise<Outcome> {
    if (!parameters)
      return this.request(PacketType.SQL_BATCH, sqlBatch(sql, this.transaction), choose, reset);
    // A value that travels as text gets its own name and type back before the statement starts.
    let casts = "";
    const encoded = parameters.map(({ name, value }, index) => {
      const parameter = encodeParameter(value, this.collation, this.babelfish);
      const { standsFor } = parameter;
      if (!standsFor) return { name, ...parameter };
      const text = `@sqlferry_text${index}`;
      casts += `DECLARE ${name} ${standsFor} = CAST(${text} AS ${standsFor}); `;
      return { name: text, ...parameter };
    });
    return this.request(
      PacketType.RPC,
      executeSql(casts + sql, encoded, this.collation, this.transaction),
      choose,
      reset,
    );
  }

  runEncoded(sql: string, parameters: readonly NamedParameter[]): Promise<Outcome> {
    return this.request(PacketType.RPC, executeSql(sql, parameters, this.collation, this.transaction));
  }

  /** Starts a message, which `write` fills and `finish` ends. */
  begin(type: number, choose: SinkChooser = () => undefined, reset = false): void {
    if (this.failure) throw this.failure;
    if (this.exchange) throw new FerryError("INTERNAL", "A request was started during another.");
    const outcome = { rowsAffected: 0, messages: [] as string[] };
    const parser = new ResponseParser(
      {
        columns: choose,
        done: ({ status, command, rowCount }) => {
          if (status & DONE_COUNT && command !== COMMAND_SELECT) outcome.rowsAffected += rowCount;
          if (status & DONE_ERROR)
            exchange.error ??= new FerryError(
              "DATABASE_ERROR",
              "The database failed the request without a message.",
            );
        },
        error: (message) => {
          exchange.error ??= serverError(message);
        },
        info: ({ number, text }) => {
          if (!CHATTER.includes(number) && outcome.messages.length < MAX_MESSAGES)
            outcome.messages.push(withoutValues(text));
        },
        transaction: (descriptor) => {
          this.transaction = descriptor && Uint8Array.from(descriptor);
        },
        collation: (collation) => {
          this.collation = collation;
        },
      },
      { babelfish: this.babelfish },
    );
    const exchange: Exchange = { parser, outcome, sent: false, answered: false };
    this.exchange = exchange;
    this.channel.begin(type, reset);
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.wait(this.channel.write(bytes));
  }

  /** Babelfish stops reading a bulk load at its DONE's first byte, and takes any later packet for a new request. */
  async writeDone(token: Uint8Array): Promise<void> {
    if (this.babelfish) await this.wait(this.channel.makeRoom(token.length));
    await this.write(token);
  }

  async finish(): Promise<Outcome> {
    const exchange = this.current();
    exchange.sent = true;
    await this.wait(this.channel.end());
    if (!exchange.answered) await this.wait();
    this.exchange = undefined;
    this.resume();
    if (exchange.error) throw exchange.error;
    return exchange.outcome;
  }

  /** Stops reading the response. That time is the reader's, so it does not try our patience. */
  pause(): void {
    this.paused = true;
    this.channel.pause();
  }

  resume(): void {
    if (!this.paused) return;
    this.paused = false;
    this.timer?.refresh();
    this.channel.resume();
  }

  /** Ends the connection, which makes the server roll back. A request under way fails with `reason`. */
  close(reason = new FerryError("CANCELLED", "The connection was closed.")): void {
    if (this.failure) return;
    this.failure = reason;
    this.channel.close(this.exchange?.sent === true && !this.exchange.answered);
    if (this.wake && !this.paused && ["CANCELLED", "TIMEOUT"].includes(reason.reason)) this.onInterrupt?.();
    this.wake?.();
    this.onFailure?.();
  }

  /** Whether it is between requests, and so can take another. */
  get usable(): boolean {
    return !this.failure && !this.exchange;
  }

  private async request(type: number, body: Buffer, choose?: SinkChooser, reset?: boolean): Promise<Outcome> {
    this.begin(type, choose, reset);
    await this.write(body);
    return this.finish();
  }

  private current(): Exchange {
    if (this.failure) throw this.failure;
    if (!this.exchange)
      throw new FerryError("CONNECTION_LOST", "The database ended the session.", { retryable: true });
    return this.exchange;
  }

  /** Waits for `step`, the end of the response, a failure or the end of our patience. */
  private async wait(step?: Promise<void>): Promise<void> {
    if (this.patience > 0) this.timer = setTimeout(() => this.timeOut(), this.patience);
    if (!this.failure) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        step?.then(resolve, (error) => this.close(FerryError.from(error)));
      });
    }
    this.wake = undefined;
    clearTimeout(this.timer);
    this.timer = undefined;
    // An answer that arrived whole stands, even if the connection closed right after it.
    if (this.failure && !(this.exchange?.sent && this.exchange.answered)) throw this.failure;
  }

  private timeOut(): void {
    if (this.paused) return;
    const message = `The database made no progress for ${this.patience / 1000} s, the limit set by queryTimeout or socketTimeout.`;
    this.close(new FerryError("TIMEOUT", message, { retryable: true }));
  }
}
