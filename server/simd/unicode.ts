// UTF-8 to UTF-16 and back, sixteen bytes at a step. This is AssemblyScript: `npm run build` compiles it to
// WebAssembly, and src/codec/simd.ts calls it. Both conversions read a range of INPUT, write OUTPUT, and keep no state.

export const INPUT_BYTES = 16384;
/** The text may start a few bytes late, and a step reads and writes whole vectors past its end. */
const OVERRUN = 64;
export const INPUT = memory.data(INPUT_BYTES + OVERRUN, 64);
export const OUTPUT = memory.data(INPUT_BYTES * 2 + OVERRUN, 64);
const INVALID = -1;

/** For each mask of eight bits, the swizzle that packs the 16-bit lanes whose bits are set. */
const PACK_UNITS = memory.data(256 * 16, 64);
/** The same for four 32-bit lanes, of which each keeps one byte, and one more for each of its two bits. */
const PACK_BYTES = memory.data(256 * 16, 64);
/** Each byte sixteen times. V8 loads a constant vector much faster than it builds one. */
const BYTES = memory.data(256 * 16, 64);
/** Each unit once, for the same reason. */
const UNITS = memory.data(0x10000 * 2, 64);

for (let unit = 0; unit < 0x10000; unit++) store<u16>(UNITS + unit * 2, unit);

for (let mask = 0; mask < 256; mask++) {
  let units = PACK_UNITS + mask * 16;
  let bytes = PACK_BYTES + mask * 16;
  for (let byte = 0; byte < 16; byte++) {
    store<u8>(BYTES + mask * 16 + byte, mask);
    if ((mask >> (byte >> 1)) & 1) store<u8>(units++, byte);
    if ((byte & 3) <= popcnt((mask >> ((byte >> 2) * 2)) & 3)) store<u8>(bytes++, byte);
  }
}

function eachByte(value: u8): v128 {
  return v128.load(BYTES + <usize>value * 16);
}

function eachUnit(value: u16): v128 {
  return v128.load16_splat(UNITS + <usize>value * 2);
}

/** Gives the position after the lanes that it kept. */
function storePacked(at: usize, lanes: v128, table: usize, mask: i32, size: i32): usize {
  v128.store(at, i8x16.swizzle(lanes, v128.load(table + (mask << 4))));
  return at + size;
}

/** Zeros after the text make its last step like any other. Each becomes one unit, which the result leaves out. */
function pad(end: usize): void {
  v128.store(end, i64x2(0, 0));
  v128.store(end, i64x2(0, 0), 16);
}

/**
 * Gives the bytes written, or INVALID unless the text is UTF-8 as RFC 3629 defines it.
 *
 * Each byte's lane works out, from the three bytes before it, the unit that would end there. The lanes in
 * which one does end are then packed. A character of four bytes ends one unit in its third, and one in its last.
 */
export function toUtf16(at: usize, end: usize): i32 {
  pad(end);
  let out = OUTPUT;
  let previous = i64x2(0, 0);
  let faults = i64x2(0, 0);
  // Up to and including `end`, whose zero shows a character that is cut off.
  for (; at <= end; at += 16) {
    const byte = v128.load(at);
    if (i8x16.bitmask(v128.or(byte, previous)) === 0) {
      v128.store(out, i16x8.extend_low_i8x16_u(byte));
      v128.store(out, i16x8.extend_high_i8x16_u(byte), 16);
      out += 32;
      previous = byte;
      continue;
    }
    const back1 = i8x16.shuffle(
      previous,
      byte,
      15,
      16,
      17,
      18,
      19,
      20,
      21,
      22,
      23,
      24,
      25,
      26,
      27,
      28,
      29,
      30,
    );
    const back2 = i8x16.shuffle(
      previous,
      byte,
      14,
      15,
      16,
      17,
      18,
      19,
      20,
      21,
      22,
      23,
      24,
      25,
      26,
      27,
      28,
      29,
    );
    const back3 = i8x16.shuffle(
      previous,
      byte,
      13,
      14,
      15,
      16,
      17,
      18,
      19,
      20,
      21,
      22,
      23,
      24,
      25,
      26,
      27,
      28,
    );
    previous = byte;

    const continues = i8x16.lt_s(byte, eachByte(0xc0));
    const isThird = atLeast(back2, 0xe0);
    const isFourth = atLeast(back3, 0xf0);
    const mustContinue = v128.or(atLeast(back1, 0xc0), v128.or(isThird, isFourth));
    faults = v128.or(faults, v128.or(v128.xor(continues, mustContinue), isForbidden(back1, byte)));

    // A unit's low byte is six bits of this byte and two of the last. Its high byte has four of each of the last two.
    const low = v128.bitselect(i16x8.shl(back1, 6), byte, v128.and(continues, eachByte(0xc0)));
    const middle = v128.and(i16x8.shr_u(back1, 2), v128.and(continues, eachByte(0x0f)));
    let high = v128.or(middle, v128.and(i16x8.shl(back2, 4), v128.and(isThird, eachByte(0xf0))));
    high = v128.or(high, v128.and(isFourth, eachByte(0xdc)));
    const isHighSurrogate = atLeast(back2, 0xf0);
    const firstHalf = withHighSurrogates(zipLow(low, high), i16x8.extend_low_i8x16_s(isHighSurrogate));
    const secondHalf = withHighSurrogates(zipHigh(low, high), i16x8.extend_high_i8x16_s(isHighSurrogate));

    const ends = ~i8x16.bitmask(v128.or(atLeast(byte, 0xc0), atLeast(back1, 0xe0)));
    const firstEnds = ends & 0xff;
    const secondEnds = (ends >> 8) & 0xff;
    out = storePacked(out, firstHalf, PACK_UNITS, firstEnds, popcnt(firstEnds) * 2);
    out = storePacked(out, secondHalf, PACK_UNITS, secondEnds, popcnt(secondEnds) * 2);
  }
  return v128.any_true(faults) ? INVALID : <i32>(out - OUTPUT - (at - end) * 2);
}

function atLeast(bytes: v128, least: u8): v128 {
  return i8x16.ge_u(bytes, eachByte(least));
}

/** Whether a lead and the byte after it begin an overlong form, a surrogate, or a code point past U+10FFFF. */
function isForbidden(lead: v128, next: v128): v128 {
  const fromA0 = atLeast(next, 0xa0);
  const from90 = atLeast(next, 0x90);
  const ofTwo = i8x16.eq(v128.or(lead, eachByte(1)), eachByte(0xc1));
  const ofThree = i8x16.eq(lead, v128.or(eachByte(0xe0), v128.and(fromA0, eachByte(0x0d))));
  const ofFour = i8x16.eq(lead, v128.or(eachByte(0xf0), v128.and(from90, eachByte(0x04))));
  return v128.or(v128.or(ofTwo, ofThree), v128.or(ofFour, atLeast(lead, 0xf5)));
}

/** Three bytes of four, read as a character of three, are the code point without its last six bits. */
function withHighSurrogates(units: v128, where: v128): v128 {
  return v128.bitselect(i16x8.add(i16x8.shr_u(units, 4), eachUnit(0xd7c0)), units, where);
}

function zipLow(even: v128, odd: v128): v128 {
  return i8x16.shuffle(even, odd, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

function zipHigh(even: v128, odd: v128): v128 {
  return i8x16.shuffle(even, odd, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

/**
 * Takes an even number of bytes. Gives the bytes written, or INVALID if a surrogate stands alone.
 *
 * Each unit becomes a lane of up to three bytes, and the lanes are packed. Each surrogate gives two bytes.
 */
export function toUtf8(at: usize, end: usize): i32 {
  pad(end);
  let out = OUTPUT;
  // Only the high surrogates of the last step.
  let previous = i64x2(0, 0);
  let faults = i64x2(0, 0);
  while (at <= end) {
    const unit = v128.load(at);
    const later = v128.load(at, 16);
    if (!v128.any_true(v128.and(v128.or(previous, v128.or(unit, later)), eachUnit(0xff80)))) {
      v128.store(out, i8x16.narrow_i16x8_u(unit, later));
      out += 16;
      at += 32;
      continue;
    }
    at += 16;

    // The twelve bits or so that a lane's first two bytes carry, and the marks of those bytes.
    const isAscii = hasTop(unit, 0xff80, 0);
    let isShort = hasTop(unit, 0xf800, 0);
    let bits = v128.bitselect(unit, i16x8.shr_u(unit, 6), isShort);
    let marks = v128.or(eachUnit(0x80c0), v128.andnot(eachUnit(0x20), isShort));
    const isSurrogate = hasTop(unit, 0xf800, 0xd800);
    if (v128.any_true(v128.or(isSurrogate, previous))) {
      const back = i16x8.shuffle(previous, unit, 7, 8, 9, 10, 11, 12, 13, 14);
      const isHigh = hasTop(unit, 0xfc00, 0xd800);
      const isLow = v128.xor(isSurrogate, isHigh);
      faults = v128.or(faults, v128.xor(isLow, hasTop(back, 0xfc00, 0xd800)));
      previous = v128.and(unit, isHigh);
      isShort = v128.or(isShort, isSurrogate);
      bits = v128.bitselect(i16x8.shr_u(i16x8.sub(unit, eachUnit(0xd7c0)), 2), bits, isHigh);
      bits = v128.bitselect(v128.bitselect(unit, i16x8.shl(back, 10), eachUnit(0x3ff)), bits, isLow);
      marks = v128.xor(marks, v128.or(v128.and(isHigh, eachUnit(0x10)), v128.and(isLow, eachUnit(0x60))));
    }
    const spread = v128.and(
      v128.or(i16x8.shr_u(i16x8.shl(bits, 4), 10), i16x8.shl(bits, 8)),
      eachUnit(0x3f3f),
    );
    const firstTwo = v128.bitselect(unit, v128.or(spread, marks), isAscii);
    const third = v128.or(v128.and(unit, eachUnit(0x3f)), eachUnit(0x80));

    const extra = ~i8x16.bitmask(v128.bitselect(isAscii, isShort, eachUnit(0xff)));
    const firstExtra = extra & 0xff;
    const secondExtra = (extra >> 8) & 0xff;
    const firstHalf = i16x8.shuffle(firstTwo, third, 0, 8, 1, 9, 2, 10, 3, 11);
    const secondHalf = i16x8.shuffle(firstTwo, third, 4, 12, 5, 13, 6, 14, 7, 15);
    out = storePacked(out, firstHalf, PACK_BYTES, firstExtra, 4 + popcnt(firstExtra));
    out = storePacked(out, secondHalf, PACK_BYTES, secondExtra, 4 + popcnt(secondExtra));
  }
  return v128.any_true(faults) ? INVALID : <i32>(out - OUTPUT - (at - end) / 2);
}

function hasTop(units: v128, mask: u16, top: u16): v128 {
  return i16x8.eq(v128.and(units, eachUnit(mask)), eachUnit(top));
}
