// What the map and the status page share: the API key, the status, and keeping up with it.
import { exchange } from "../client/http.ts";
import { SlantwiseError } from "../errors.ts";
import { byId } from "./dom.ts";
import { showNotice } from "./health.ts";
import type { StatusAnswer } from "./status-answer.ts";

const KEY_ITEM = "slantwise-api-key";
const REFRESH_MS = 20_000;

/** Browsers that block storage throw on any use of it. */
function storedKey(): string | undefined {
  try {
    return sessionStorage.getItem(KEY_ITEM) ?? undefined;
  } catch {
    return undefined;
  }
}

/** The options of every request. */
export const access: { apiKey: string | undefined } = { apiKey: storedKey() };

function useKey(apiKey: string): void {
  access.apiKey = apiKey;
  try {
    sessionStorage.setItem(KEY_ITEM, apiKey);
  } catch {
    // The key then lasts until the page is left.
  }
}

function showFailure(error: unknown): void {
  if (!(error instanceof SlantwiseError)) reportError(error);
  const needsKey = error instanceof SlantwiseError && error.place.field === "key";
  byId("key-form").hidden = !needsKey;
  const cause = error instanceof Error ? error.message : String(error);
  showNotice(needsKey && !access.apiKey ? "This service needs an API key." : `The page is not up to date: ${cause}.`);
}

/** Calls made while the task runs become one more run, so a dragged slider cannot pile up requests. */
export function oneAtATime(task: () => Promise<void>, onFailure = (): void => {}): () => Promise<void> {
  let running = Promise.resolve();
  let isQueued = false;
  return () => {
    if (isQueued) return running;
    isQueued = true;
    running = running.then(() => {
      isQueued = false;
      return task().catch((error) => {
        onFailure();
        showFailure(error);
      });
    });
    return running;
  };
}

/** Hands over the status now, and again every so often for as long as someone is looking. Returns a way to ask at once. */
export function watchStatus(show: (status: StatusAnswer) => Promise<void> | void): () => Promise<void> {
  const keyForm = byId("key-form");
  const refresh = oneAtATime(async () => {
    const read = (response: { json(): Promise<unknown> }): Promise<unknown> => response.json();
    const status = await exchange(location.origin, access, { path: "/v1/status", read });
    keyForm.hidden = true;
    await show(status as StatusAnswer);
  });
  keyForm.addEventListener("submit", (event) => {
    event.preventDefault();
    useKey(byId<HTMLInputElement>("key").value.trim());
    refresh();
  });
  const refreshIfWatched = (): unknown => document.hidden || !keyForm.hidden || refresh();
  document.addEventListener("visibilitychange", refreshIfWatched);
  setInterval(refreshIfWatched, REFRESH_MS);
  refresh();
  return refresh;
}
