const CHUNK_BYTES = 1 << 16;

async function nextChunk(
  reader: ReadableStreamBYOBReader,
  buffer: ArrayBufferLike = new ArrayBuffer(CHUNK_BYTES),
): Promise<Uint8Array | null> {
  // A default reader would hand over megabytes in pieces of 4 KB.
  const { value } = await reader.readAtLeast(CHUNK_BYTES, new Uint8Array(buffer));
  return value?.length ? value : null;
}

/**
 * Passes a body's chunks to `read`, then drains the rest. A client that is still sending would otherwise see its
 * connection reset, and never the error response.
 */
export async function withChunks<Result>(
  body: ReadableStream | null,
  read: (chunks: AsyncIterable<Uint8Array>) => Promise<Result>,
): Promise<Result> {
  const reader = body?.getReader({ mode: "byob" });
  let isDone = false;
  async function* chunks(): AsyncGenerator<Uint8Array> {
    while (reader && !isDone) {
      const chunk = await nextChunk(reader);
      if (chunk) yield chunk;
      else isDone = true;
    }
  }
  try {
    return await read(chunks());
  } finally {
    for await (const _ of chunks());
  }
}

/** Reads a body through one reused buffer, to avoid garbage. Each chunk is valid until the next is read. */
export async function* passingChunks(body: ReadableStream): AsyncGenerator<Uint8Array> {
  const reader = body.getReader({ mode: "byob" });
  try {
    for (let chunk = await nextChunk(reader); chunk; chunk = await nextChunk(reader, chunk.buffer)) yield chunk;
  } finally {
    await reader.cancel();
  }
}

/** Writes many small pieces as a few large ones, through one buffer too, and closes the stream. */
export async function writeGathered(pieces: Iterable<Uint8Array>, stream: WritableStream): Promise<void> {
  const [writer, buffer] = [stream.getWriter(), new Uint8Array(4 * CHUNK_BYTES)];
  let filled = 0;
  for (const piece of pieces) {
    if (filled + piece.length > buffer.length && filled > 0) {
      await writer.write(buffer.subarray(0, filled));
      filled = 0;
    }
    if (piece.length > buffer.length) {
      await writer.write(piece.slice());
    } else {
      buffer.set(piece, filled);
      filled += piece.length;
    }
  }
  await writer.write(buffer.subarray(0, filled));
  await writer.close();
}
