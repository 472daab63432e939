import { fetchGrid } from "../client/grid-history.ts";
import { SlantwiseError } from "../errors.ts";
import type { GridSource } from "../interop/ionex-export.ts";
import { clientOptions } from "./server-option.ts";

export interface ServerFlags {
  readonly server: string;
  readonly region?: string;
}

/** A service's history of grids, for one of its regions. */
export function serverGrids({ server, region }: ServerFlags): GridSource {
  return (time) =>
    fetchGrid(server, time, clientOptions(region)).catch((error: unknown) => {
      if (error instanceof SlantwiseError && error.code === "missing-data") return null;
      throw error;
    });
}
