import { FerryError } from "../../errors.js";
import { BatchReader } from "../ipc/batch-reader.js";
import type { IpcMessage } from "../ipc/framer.js";
import { type ArrowType, parseSchema } from "../ipc/schema.js";
import type { Vector } from "../ipc/vector.js";
import { formatSqlType, type SqlColumn } from "../sql-type.js";
import { mayBeMisread } from "./babelfish-decimals.js";
import { conversionProblem } from "./conversions.js";
import { zoneNamed } from "./moment.js";
import { Output } from "./output.js";
import type { EncodedParameter } from "./parameter.js";
import { compileParameterColumn, type ParameterColumn } from "./parameter-columns.js";
import { planColumn, type Target } from "./plan.js";
import { COLUMN_SLACK, compileRows, type RowWriter } from "./row-writer.js";
import { bulkWire, columnMetadataToken, sentType } from "./wire.js";

export { conversionProblem };

/** A field of the stream, and the column that it feeds. */
export interface Binding {
  readonly field: number;
  readonly column: SqlColumn;
  /** Otherwise a NULL is sent even to a column that takes none, and the server applies its default. */
  readonly rejectNull: boolean;
}

export interface EncodeSettings {
  readonly timeZone: string;
  readonly babelfish: boolean;
}

/** In each method, an error's row is `firstRow` plus the index in the batch. */
export interface EncodableBatch {
  /** The ROW tokens of rows [from, to), as views into a reused buffer, each valid until the next step. */
  rows(from: number, to: number, firstRow: number): Generator<Uint8Array>;
  /** The same values as RPC parameters, a row at each step. null is NULL. */
  parameters(from: number, to: number, firstRow: number): Generator<(EncodedParameter | null)[]>;
  /** The shortest range with all the rows that Babelfish would misread in bulk. If there are none, [to, to). */
  misread(from: number, to: number, firstRow: number): [from: number, to: number];
}

const CHUNK_BYTES = 256 * 1024;
/** The row that fills a chunk usually ends within this. */
const OVERRUN_BYTES = 64 * 1024;
const DONE = 0xfd;

/** The type as INSERT BULK's column list spells it. */
export function bulkTypeName(column: SqlColumn, settings: EncodeSettings): string {
  return formatSqlType(sentType(column.type, settings.babelfish));
}

/** Turns the batches of one Arrow stream into the rows of one bulk load. */
export class Encoder {
  readonly columnMetadata: Uint8Array;
  readonly done: Uint8Array = Uint8Array.of(DONE, ...new Uint8Array(12));
  private readonly reader: BatchReader;
  private readonly output: Output;
  private readonly columns: { source: ArrowType; column: SqlColumn; target: Target }[];
  private readonly bindRows: (vectors: Vector[], output: Output) => RowWriter;
  private parameterColumns: ParameterColumn[] | undefined;

  constructor(
    schemaMetadata: Uint8Array,
    private readonly bindings: readonly Binding[],
    { timeZone, babelfish }: EncodeSettings,
  ) {
    if (bindings.length === 0) throw new FerryError("SCHEMA_MISMATCH", "There is no column to load.");
    const fields = parseSchema(schemaMetadata);
    const zone = zoneNamed(timeZone);
    this.reader = new BatchReader(fields);
    this.columns = bindings.map(({ field, column, rejectNull }) => {
      const problem = conversionProblem(fields[field], column);
      if (problem) {
        throw new FerryError("SCHEMA_MISMATCH", `Column '${column.name}': ${problem}.`, {
          column: column.name,
        });
      }
      const wire = bulkWire(column, rejectNull, babelfish);
      return {
        source: fields[field].type,
        column,
        target: { type: column.type, wire, rejectNull, zone, babelfish },
      };
    });
    this.columnMetadata = columnMetadataToken(
      this.columns.map(({ column, target }) => ({ column, wire: target.wire })),
    );
    this.bindRows = compileRows(this.columns.map(({ source, target }) => planColumn(source, target)));
    this.output = new Output(CHUNK_BYTES + OVERRUN_BYTES, (bindings.length + 1) * COLUMN_SLACK);
  }

  /** Takes a first dictionary, a delta or a replacement, and keeps its body. */
  addDictionary(message: IpcMessage): void {
    this.reader.addDictionary(message);
  }

  /** Checks and decompresses a batch. Only the result refers to the body. */
  open(message: IpcMessage): EncodableBatch {
    const all = this.reader.read(message);
    const vectors = this.bindings.map(({ field }) => all[field]);
    const checkRange = (from: number, to: number) => {
      if (from < 0 || to > vectors[0].length) throw new RangeError("The rows are not in the batch");
    };
    return {
      rows: (from, to, firstRow) => {
        checkRange(from, to);
        return this.rows(vectors, from, to, firstRow);
      },
      parameters: (from, to, firstRow) => {
        checkRange(from, to);
        return this.parameters(vectors, from, to, firstRow, [...vectors.keys()]);
      },
      misread: (from, to, firstRow) => {
        checkRange(from, to);
        const suspects = [...vectors.keys()].filter((index) => mayBeMisread(this.columns[index].column.type));
        let [row, start, end] = [from, to, to];
        for (const values of this.parameters(vectors, from, to, firstRow, suspects)) {
          if (values.some((value) => value?.standsFor)) [start, end] = [Math.min(start, row), row + 1];
          row++;
        }
        return [start, end];
      },
    };
  }

  private *rows(vectors: Vector[], from: number, to: number, firstRow: number): Generator<Uint8Array> {
    const { output } = this;
    const write = this.bindRows(vectors, output);
    try {
      for (let row = from; row < to; ) {
        let written: ReturnType<RowWriter>;
        try {
          written = write(row, to, CHUNK_BYTES);
        } catch (error) {
          throw this.locate(error, firstRow + output.failedRow, output.failedColumn);
        }
        row = written.nextRow;
        for (let at = 0; at < written.bytes; at += CHUNK_BYTES + OVERRUN_BYTES) {
          yield output.bytes.subarray(at, Math.min(at + CHUNK_BYTES + OVERRUN_BYTES, written.bytes));
        }
      }
    } finally {
      output.shrink();
    }
  }

  private *parameters(vectors: Vector[], from: number, to: number, firstRow: number, wanted: number[]) {
    this.parameterColumns ??= this.columns.map(({ source, column, target }) =>
      compileParameterColumn(source, column, target),
    );
    const readers = this.parameterColumns.map((bind, index) => bind(vectors[index], this.output));
    try {
      for (let row = from; row < to; row++) {
        yield wanted.map((index) => {
          try {
            return readers[index](row);
          } catch (error) {
            throw this.locate(error, firstRow + row, index);
          }
        });
      }
    } finally {
      this.output.shrink();
    }
  }

  private locate(error: unknown, row: number, index: number): unknown {
    if (!(error instanceof FerryError)) return error;
    const { name, type } = this.columns[index].column;
    const message = `Row ${row}, column '${name}' (${formatSqlType(type)}): ${error.message}`;
    return new FerryError(error.reason, message, { row, column: name });
  }
}
