// Local workerd gives V8 no heap limit, so it collects late. This gives it one, as a platform with 128 MB must.
import { Runtime } from "miniflare";

/** What 32 MB of WebAssembly leave, less some for buffers. Cloudflare's own settings may differ. */
const V8_FLAGS = ["--max-old-space-size=64", "--max-semi-space-size=8"];

// Miniflare has no option for workerd's `v8Flags`, so they are added to its Cap'n Proto message.
const WORD = 8;
const V8_FLAGS_POINTER = 2;
const LIST_POINTER = 1;
const ELEMENT = { byte: 2, pointer: 6 } as const;

function withV8Flags(config: Buffer, flags: readonly string[]): Buffer {
  if (config.readUInt32LE(0) !== 0) throw new Error("workerd's configuration has more than one segment");
  const texts = flags.map((flag) => Buffer.from(flag.padEnd(WORD * Math.ceil((flag.length + 1) / WORD), "\0")));
  const message = Buffer.concat([config, Buffer.alloc(WORD * flags.length), ...texts]);
  const point = (at: number, to: number, element: number, count: number): void => {
    message.writeInt32LE((((to - at) / WORD - 1) << 2) | LIST_POINTER, at);
    message.writeUInt32LE((count << 3) | element, at + 4);
  };
  // After the segment table comes the root's pointer: an offset in words, and the size of its data section.
  const pointers = WORD * (2 + (config.readInt32LE(WORD) >> 2) + config.readUInt16LE(WORD + 4));
  point(pointers + WORD * V8_FLAGS_POINTER, config.length, ELEMENT.pointer, flags.length);
  let textAt = config.length + WORD * flags.length;
  for (const [index, flag] of flags.entries()) {
    point(config.length + WORD * index, textAt, ELEMENT.byte, flag.length + 1);
    textAt += texts[index].length;
  }
  message.writeUInt32LE(message.length / WORD - 1, 4);
  return message;
}

/** Every workerd that starts from now on has the limit, and aborts if an isolate needs more. */
export function limitHeaps(): void {
  const { updateConfig } = Runtime.prototype;
  Runtime.prototype.updateConfig = function (config, ...rest) {
    return updateConfig.call(this, withV8Flags(config, V8_FLAGS), ...rest);
  };
}
