/** NMEA text, each of `bodies` with its `$`, checksum and line end. */
export function sentences(...bodies) {
  const checksum = (body) => Buffer.from(body).reduce((sum, byte) => sum ^ byte, 0);
  return bodies.map((body) => `$${body}*${checksum(body).toString(16).toUpperCase().padStart(2, "0")}\r\n`).join("");
}
