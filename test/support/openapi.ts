import Ajv from "ajv/dist/2020.js";
import addFormats from "ajv-formats";
import { expect } from "vitest";

/** The document leaves answers open to new fields. Here they are closed, so that one it omits fails. */
const closed = (_, node) =>
  node?.type === "object" && node.properties ? { additionalProperties: false, ...node } : node;

/**
 * Returns `conforms(method, path, response)`, which asserts that the document describes the response and gives its body.
 * `conforms.schema(schema, value)` asserts the same of any of the document's schemas.
 */
export function openApiChecker(document) {
  const { paths, components } = JSON.parse(JSON.stringify(document), closed);
  const ajv = addFormats(new Ajv({ allowUnionTypes: true })).addKeyword("components");
  const compiled = new Map();

  function check(schema, value) {
    if (!compiled.has(schema)) compiled.set(schema, ajv.compile({ ...schema, components }));
    const validate = compiled.get(schema);
    expect(validate(value) ? [] : validate.errors).toEqual([]);
  }

  async function conforms(method, path, response) {
    const { responses } = paths[path][method.toLowerCase()];
    const { content } = responses[response.status] ?? responses.default;
    const type = response.headers.get("content-type").split(";")[0];
    expect(Object.keys(content)).toContain(type);
    const body = type.endsWith("json") ? await response.json() : await response.text();
    check(content[type].schema, body);
    return body;
  }
  return Object.assign(conforms, { schema: check });
}
