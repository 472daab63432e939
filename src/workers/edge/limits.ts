/** What the API refuses to go past. docs/reference/api.md and the OpenAPI document state them. */
export const API_LIMITS = {
  /** Four constellations put about 50 satellites in view, each with a few signals. */
  satellites: 200,
  bodyBytes: 256 * 1024,
  batchQueries: 500,
  /** A day in steps of a minute. */
  seriesAnswers: 1441,
  batchBodyBytes: 1024 * 1024,
  /** Lists and objects in a JSON body, and likewise names. No valid request has as many. */
  bodyParts: 4096,
  batchBodyParts: 120_000,
  mapPoints: 20_000,
  /** Enough for the largest batch to read a grid of each of the world's regions for every query. */
  storageReads: 4000,
} as const;
