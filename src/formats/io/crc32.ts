/** Eight tables of 256. The one at `256 n` gives the remainder of a byte that has `n` bytes of zero after it. */
const TABLES = Int32Array.from({ length: 8 * 256 }, (_, index) => {
  let remainder = index & 0xff;
  for (let bits = 8 + 8 * (index >> 8); bits > 0; bits--) {
    remainder = remainder & 1 ? 0xedb88320 ^ (remainder >>> 1) : remainder >>> 1;
  }
  return remainder;
});

/** The CRC-32 of gzip and zip, unsigned. To check data in pieces, pass the result so far as `previous`. */
export function crc32(bytes: Uint8Array, previous = 0): number {
  let crc = ~previous;
  let i = 0;
  // Eight bytes at a time, since a checkpoint has 20 MB of them.
  for (const end = bytes.length - 7; i < end; i += 8) {
    crc =
      TABLES[0x700 + ((crc ^ bytes[i]) & 0xff)] ^
      TABLES[0x600 + (((crc >>> 8) ^ bytes[i + 1]) & 0xff)] ^
      TABLES[0x500 + (((crc >>> 16) ^ bytes[i + 2]) & 0xff)] ^
      TABLES[0x400 + ((crc >>> 24) ^ bytes[i + 3])] ^
      TABLES[0x300 + bytes[i + 4]] ^
      TABLES[0x200 + bytes[i + 5]] ^
      TABLES[0x100 + bytes[i + 6]] ^
      TABLES[bytes[i + 7]];
  }
  for (; i < bytes.length; i++) crc = TABLES[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return ~crc >>> 0;
}
