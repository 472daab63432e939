import { InvalidArgumentError, Option } from "commander";
import { APPLIED_MODELS } from "../corrections/query.ts";

function serverUrl(text: string): string {
  const url = /^[a-z]+:\/\//i.test(text) ? text : `http://${text}`;
  if (/^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i.test(url)) return url.replace(/\/+$/, "");
  throw new InvalidArgumentError("Give the service's address, such as http://127.0.0.1:8787.");
}

/** `--server URL`. Without the option or its variable, it is where `slantwise serve` listens. */
export function serverOption(): Option {
  return new Option("--server <url>", "a Slantwise service; a key for it goes in SLANTWISE_API_KEY")
    .env("SLANTWISE_SERVER")
    .default("http://127.0.0.1:8787")
    .argParser(serverUrl);
}

/** `--applied MODEL`. */
export function appliedOption(): Option {
  return new Option(
    "--applied <model>",
    "the receiver's own model: give what remains after it (default: none)",
  ).choices(APPLIED_MODELS);
}
