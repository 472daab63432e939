// What the map and the status page share: the API key, the status, and keeping up with it.
import { exchange } from "../client/http.ts";
import { SlantwiseError } from "../errors.ts";
import { byId } from "./dom.ts";
import { showBadges, showNotice, showUnknownHealth } from "./health.ts";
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
  showNotice(
    "failure",
    needsKey && !access.apiKey ? "This service needs an API key." : `The page is not up to date: ${cause}.`,
  );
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

export interface StatusWatcher {
  show(status: StatusAnswer): Promise<void> | void;
  /** The service has stopped answering, and `last` was its last answer. */
  showLost?(last: StatusAnswer): void;
  /** The request's query string, with its `?`. */
  query?(): string;
}

/** Fetches the status now, and at intervals while the page is visible. Returns a function that fetches it at once. */
export function watchStatus(watcher: StatusWatcher): () => Promise<void> {
  const keyForm = byId("key-form");
  let last: StatusAnswer | null = null;
  const refresh = oneAtATime(async () => {
    const read = (response: { json(): Promise<unknown> }): Promise<unknown> => response.json();
    try {
      const path = `/v1/status${watcher.query?.() ?? ""}`;
      last = (await exchange(location.origin, access, { path, read })) as StatusAnswer;
    } catch (error) {
      if (!last) throw error;
      showUnknownHealth(last);
      watcher.showLost?.(last);
      throw error;
    }
    keyForm.hidden = true;
    showNotice("failure", "");
    showBadges(last);
    await watcher.show(last);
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
