import { byteAt } from './memory';

const POWERS_OF_TEN = memory.data<f64>([
  1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
]);
const MINUS = 0x2d;
/** Less the code of a zero, by exclusive or. */
const POINT = 0x1e;

/** Replaces the bounds in a column of cells by what `plainNumber` gives. Tells whether all are 32-bit integers. */
export function readNumbers(cell: i32, stride: i32, count: i32, takesPoint: bool): bool {
  let areWhole = true;
  for (; count > 0; count--, cell += stride) {
    const value = plainNumber(load<i32>(cell), load<i32>(cell, 4), takesPoint);
    store<f64>(cell, value);
    if (areWhole) areWhole = reinterpret<u64>(value as i32 as f64) === reinterpret<u64>(value);
  }
  return areWhole;
}

/** Up to 15 digits with a sign and perhaps a point; else `NaN`. They and the power of ten are exact, so their quotient is correctly rounded. */
export function plainNumber(start: i32, end: i32, takesPoint: bool): f64 {
  const sign = i32(byteAt(start) === MINUS);
  const length = end - start - sign;
  const value =
    length > 0 && length <= 8
      ? shortNumber(start + sign, length, takesPoint)
      : longNumber(start + sign, end, takesPoint);
  return reinterpret<f64>(reinterpret<u64>(value) | ((sign as u64) << 63));
}

/** All eight bytes at once, since a loop's end cannot be predicted. The first digit is the lowest byte. */
function shortNumber(start: i32, length: i32, takesPoint: bool): f64 {
  let digits = (load<u64>(start) ^ 0x3030303030303030) << ((64 - 8 * length) as u64);
  const others = ((digits + 0x7676767676767676) | digits) & 0x8080808080808080;
  let decimals = 0;
  if (others !== 0) {
    const shift = ctz(others) - 7;
    if (!takesPoint || length === 1 || (others & (others - 1)) !== 0 || ((digits >> shift) & 0xff) !== (POINT as u64))
      return NaN;
    digits = (digits & (~(0xff as u64) << shift)) | ((digits & (((1 as u64) << shift) - 1)) << 8);
    decimals = 7 - ((shift as i32) >> 3);
  }
  digits = (digits * 10 + (digits >> 8)) & 0x00ff00ff00ff00ff;
  digits = (digits * 100 + (digits >> 16)) & 0x0000ffff0000ffff;
  return ((digits * 10000 + (digits >> 32)) as i32 as f64) / load<f64>(POWERS_OF_TEN + (decimals << 3));
}

function longNumber(start: i32, end: i32, takesPoint: bool): f64 {
  let value: i64 = 0;
  let point = -1;
  for (let at = start; at < end; at++) {
    const digit = byteAt(at) ^ 0x30;
    if (digit <= 9) value = value * 10 + digit;
    else if (digit === POINT && point < 0 && takesPoint) point = at;
    else return NaN;
  }
  const count = end - start - i32(point >= 0);
  if (count <= 0 || count > 15) return NaN;
  return (value as f64) / load<f64>(POWERS_OF_TEN + ((point < 0 ? 0 : end - point - 1) << 3));
}
