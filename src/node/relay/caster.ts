import { LoopbackCaster } from "../caster/loopback.ts";

Object.defineProperty(LoopbackCaster.prototype, "heard", {
  get(this: LoopbackCaster): Set<string> {
    return this.subscribed;
  },
});

declare module "../caster/loopback.ts" {
  interface LoopbackCaster {
    /** @deprecated Use `subscribed`. */
    readonly heard: Set<string>;
  }
}

export { LoopbackCaster };
