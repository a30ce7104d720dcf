// Converts long text with the WebAssembly that is built from server/simd/unicode.ts.
import { readFileSync } from "node:fs";

/** The text is not valid, or this machine cannot run the module. The caller's own loop must take the value. */
export const NOT_CONVERTED = -1;

// The same relative path leads there from server/src/codec and from dist/src/codec.
const MODULE_FILE = new URL("../../../dist/src/codec/unicode.wasm", import.meta.url);

type Exports = Record<"INPUT" | "INPUT_BYTES" | "OUTPUT", { value: number }> &
  Record<"toUtf16" | "toUtf8", (from: number, to: number) => number> & { memory: { buffer: ArrayBuffer } };

/** Node's typings leave it out. */
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object;
  Instance: new (module: object) => { exports: Exports };
};

/** Converts `source[from, to)` into `target` at `at`, where there must be room. Gives the position after it. */
type Converter = (source: Buffer, from: number, to: number, target: Buffer, at: number) => number;

function instantiate(): Exports | undefined {
  const code = readFileSync(MODULE_FILE);
  try {
    return new WebAssembly.Instance(new WebAssembly.Module(code)).exports;
  } catch {
    // The processor lacks SIMD, or `ulimit -v` leaves no room for the address space that V8 reserves.
    return undefined;
  }
}

const module = instantiate();

/** A long value goes in parts. `cut` moves the end of a part back to where a character starts. */
function converter(name: "toUtf16" | "toUtf8", cut: (source: Buffer, end: number) => number): Converter {
  if (!module) return () => NOT_CONVERTED;
  const { buffer } = module.memory;
  const memory = new Uint8Array(buffer);
  const [convert, input, most, output] = [
    module[name],
    module.INPUT.value,
    module.INPUT_BYTES.value,
    module.OUTPUT.value,
  ];
  return (source, from, to, target, at) => {
    while (from < to) {
      const end = to - from > most ? cut(source, from + most) : to;
      const offset = source.byteOffset + from;
      // V8 copies from shared memory a byte at a time, unless both sides are aligned alike.
      const start = input + (offset & 7);
      memory.set(new Uint8Array(source.buffer, offset, end - from), start);
      const bytes = convert(start, start + end - from);
      if (bytes < 0) return NOT_CONVERTED;
      target.set(new Uint8Array(buffer, output, bytes), at);
      at += bytes;
      from = end;
    }
    return at;
  };
}

export const toUtf16 = converter("toUtf16", (source, end) => {
  for (let back = 0; back < 3 && (source[end] & 0xc0) === 0x80; back++) end--;
  return end;
});

/** Takes an even number of bytes. */
export const toUtf8 = converter("toUtf8", (source, end) =>
  (source[end - 1] & 0xfc) === 0xd8 ? end - 2 : end,
);
