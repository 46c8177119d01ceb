import type * as Koffi from 'koffi';

const [PAGE, MADV_HUGEPAGE] = [4096, 14];
const SMALLEST = 2 ** 22;

/** Asks Linux to back a large, untouched array with huge pages, as NumPy does: a pass over it then misses the TLB less. */
export function hugePageAdvice(koffi: typeof Koffi): ((values: Float64Array) => void) | undefined {
  if (process.platform !== 'linux') return undefined;
  const madvise = koffi.load(null).func('int madvise(double *, size_t, int)');
  return (values) => {
    if (values.byteLength < SMALLEST) return;
    const skipped = (PAGE - Number(koffi.address(values) % BigInt(PAGE))) % PAGE;
    // A refusal costs only speed.
    madvise(values.subarray(skipped / 8), Math.floor((values.byteLength - skipped) / PAGE) * PAGE, MADV_HUGEPAGE);
  };
}
