import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, realpathSync } from "node:fs";
import { createServer } from "node:net";
import { SlantwiseError } from "../../errors.ts";

/**
 * Two services on one folder would damage its stores. The lock is an abstract socket, which Linux frees however the
 * process ends. Other systems go without.
 */
export async function lockState(folder: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  if (process.platform !== "linux") return;
  const name = createHash("sha256").update(realpathSync(folder)).digest("hex");
  const server = createServer((socket) => socket.destroy()).unref();
  await once(server.listen(`\0slantwise-${name}`), "listening").catch((error) => {
    if (error.code !== "EADDRINUSE") throw error;
    throw new SlantwiseError("unavailable", "another `slantwise serve` is using this folder", { file: folder });
  });
}
