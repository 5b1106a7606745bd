/**
 * The DCT's basis for `size` samples: a row for each frequency from 1 to `band`. Stored
 * fingerprints depend on how these values round, so the order of the arithmetic must stay.
 */
export function dctBasis(band: number, size: number): Float64Array {
  return Float64Array.from({ length: band * size }, (_, index) => {
    const frequency = Math.floor(index / size) + 1;
    const position = index % size;
    return Math.sqrt(2 / size) * Math.cos((Math.PI * frequency * (2 * position + 1)) / (2 * size));
  });
}
