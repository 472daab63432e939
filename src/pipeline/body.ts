const CHUNK_BYTES = 1 << 16;

async function nextChunk(reader: ReadableStreamBYOBReader): Promise<Uint8Array | null> {
  // A default reader would hand over megabytes in pieces of 4 KB.
  const { value } = await reader.readAtLeast(CHUNK_BYTES, new Uint8Array(CHUNK_BYTES));
  return value?.length ? value : null;
}

/**
 * Lends a body's chunks to `read`, then reads off what it left. A client that is still sending would otherwise see its
 * connection reset, and never the refusal.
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
