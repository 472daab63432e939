// The examples of the OpenAPI document, sent as the page at /docs fills them in.
import { expect } from "vitest";

export async function operationsOf(origin) {
  const { paths } = await (await fetch(`${origin}/openapi.json`)).json();
  return Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ ...operation, path, method: method.toUpperCase() })),
  );
}

const examplesOf = ({ example, examples = {} }) =>
  example === undefined ? Object.values(examples).map(({ value }) => value) : [example];

/** One for each kind of body and each of its examples. A binary body is a file that the user chooses, and has none. */
export function requestsOf({ operationId, path, method, parameters = [], requestBody }) {
  const fields = parameters.flatMap((parameter) => {
    const { name, schema, explode = true } = parameter;
    const value = examplesOf(parameter)[0] ?? schema.example ?? schema.default;
    if (value === undefined) return [];
    return (explode ? [value].flat() : [value]).map((each) => [name, String(each)]);
  });
  const url = fields.length > 0 ? `${path}?${new URLSearchParams(fields)}` : path;
  if (!requestBody) return [{ name: operationId, url, method }];
  return Object.entries(requestBody.content).flatMap(([type, media]) => {
    const [name, examples] = [`${operationId} ${type}`, examplesOf(media)];
    if (media.schema?.format === "binary" || type === "application/octet-stream") return [];
    // Without one, the page offers the word "string".
    expect.soft(examples.length, `the examples of ${name}`).toBeGreaterThan(0);
    return examples.map((example) => ({
      name,
      url,
      method,
      headers: { "content-type": type },
      body: typeof example === "string" ? example : JSON.stringify(example),
    }));
  });
}

/** A stream may never end, so it gives only its first bytes. */
async function contentOf(response) {
  if (/json|text/.test(response.headers.get("content-type"))) return response.text();
  const reader = response.body.getReader();
  const { value = [] } = await reader.read();
  await reader.cancel();
  return Buffer.from(value).toString("latin1");
}

/** An answer of `only=timing` lists no satellite, and is not empty. */
const EMPTY = /"(answers|tracks|samples|points)":\[\]|"(timing|grid)":null|"status":4\d\d/;

/** Returns the operations that say they cannot work on this service. */
export async function executeEveryExample(origin) {
  const operations = await operationsOf(origin);
  expect(operations.length).toBeGreaterThan(10);
  for (const operation of operations) {
    const reason = operation["x-unavailable"];
    if (reason) expect.soft(operation.description).toContain(reason);
    for (const { name, url, ...request } of reason ? [] : requestsOf(operation)) {
      const response = await fetch(origin + url, request);
      const content = await contentOf(response);
      expect.soft([name, response.status], content.slice(0, 300)).toEqual([name, 200]);
      const isCsv = response.headers.get("content-type").includes("csv");
      expect
        .soft(isCsv ? content.trim().split("\n").length > 1 : content.length > 20, `${name} has content`)
        .toBe(true);
      if (name !== "getStatus") expect.soft(EMPTY.exec(content)?.[0], name).toBeUndefined();
    }
  }
  return operations.filter((operation) => operation["x-unavailable"]).map(({ operationId }) => operationId);
}
