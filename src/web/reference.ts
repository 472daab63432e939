// The API reference page, made from the service's own OpenAPI document.
import { byId, type Child, html, table } from "./dom.ts";

interface Schema {
  readonly $ref?: string;
  readonly type?: string | readonly string[];
  readonly description?: string;
  readonly enum?: readonly unknown[];
  readonly minimum?: number;
  readonly maximum?: number;
  readonly items?: Schema;
  readonly anyOf?: readonly Schema[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
}

interface Body {
  readonly description?: string;
  readonly content?: Readonly<Record<string, { readonly schema: Schema; readonly example?: unknown }>>;
}

interface Operation {
  readonly operationId: string;
  readonly summary: string;
  readonly description: string;
  readonly parameters?: readonly {
    name: string;
    required: boolean;
    description?: string;
    schema: Schema;
    example?: unknown;
  }[];
  readonly requestBody?: Body;
  readonly responses: Readonly<Record<string, Body>>;
}

interface OpenApi {
  readonly info: { readonly description: string };
  readonly paths: Readonly<Record<string, Readonly<Record<string, Operation>>>>;
  readonly components: { readonly schemas: Readonly<Record<string, Schema>> };
}

type Row = (Child | Child[])[];

/** The only Markdown that the document uses is `code`. */
const prose = (text = ""): Child[] => text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));

function typeOf(schema: Schema): Child[] {
  const { $ref, anyOf, items, type = "any", minimum, maximum } = schema;
  const name = $ref?.split("/").pop();
  if (name) return [html("a", { href: `#${name}` }, name)];
  if (anyOf) return anyOf.flatMap((choice, index) => [index > 0 ? " or " : "", ...typeOf(choice)]);
  if (schema.enum) return [schema.enum.join(", ")];
  if (items) return ["list of ", ...typeOf(items)];
  return [
    [type].flat().join(" or ") + (minimum !== undefined && maximum !== undefined ? `, ${minimum} to ${maximum}` : ""),
  ];
}

/** One row for each field, those of nested objects and lists included. */
function fieldRows(schema: Schema, path: string, marksRequired: boolean): Row[] {
  const { anyOf = [], items, properties = {}, required = [] } = schema;
  return [
    ...anyOf.flatMap((choice) => fieldRows(choice, path, marksRequired)),
    ...(items ? fieldRows(items, `${path}[]`, marksRequired) : []),
    ...Object.entries(properties).flatMap(([key, field]): Row[] => {
      const name = path ? `${path}.${key}` : key;
      const need = marksRequired && required.includes(key) ? "Required. " : "";
      return [[name, typeOf(field), [need, ...prose(field.description)]], ...fieldRows(field, name, marksRequired)];
    }),
  ];
}

const fieldTable = (rows: readonly Row[]): HTMLElement =>
  html("div", { class: "scroll" }, table(["Field", "Type", "Meaning"], rows));

function describeBody(title: string, { description, content = {} }: Body, isRequest: boolean): Child[] {
  const kinds = Object.entries(content).flatMap(([mediaType, { schema }]) => {
    const rows = fieldRows(schema, "", isRequest);
    const what = schema.$ref ? typeOf(schema) : prose(schema.description);
    return [html("p", {}, html("code", {}, mediaType), " ", ...what), ...(rows.length > 0 ? [fieldTable(rows)] : [])];
  });
  return [html("h3", {}, title, " ", html("small", {}, ...prose(description))), ...kinds];
}

function exampleOf(path: string, { parameters = [], requestBody }: Operation): HTMLElement {
  const body = requestBody?.content?.["application/json"]?.example;
  if (body) return html("pre", {}, `curl '${location.origin}${path}' -d '${JSON.stringify(body)}'`);
  const query = parameters
    .flatMap(({ name, example }) => (example === undefined ? [] : `${name}=${example}`))
    .join("&");
  const url = location.origin + path + (query && `?${query}`);
  return html("pre", {}, "curl '", html("a", { href: url }, url), "'");
}

const routeName = (method: string, path: string): Child[] => [
  html("span", { class: "method" }, method.toUpperCase()),
  " ",
  path,
];

function describeOperation(method: string, path: string, operation: Operation): HTMLElement {
  const { operationId, summary, description, parameters = [], requestBody, responses } = operation;
  const rows = parameters.map(
    ({ name, schema, required, description }): Row => [
      name,
      typeOf(schema),
      [required ? "Required. " : "", ...prose(description)],
    ],
  );
  return html(
    "section",
    { id: operationId },
    html("h2", {}, ...routeName(method, path)),
    html("p", {}, html("strong", {}, `${summary}. `), ...prose(description)),
    exampleOf(path, operation),
    ...(rows.length > 0 ? [html("h3", {}, "Query"), fieldTable(rows)] : []),
    ...(requestBody ? describeBody("Body", requestBody, true) : []),
    ...Object.entries(responses).flatMap(([status, body]) =>
      describeBody(status === "default" ? "Errors" : status, body, false),
    ),
  );
}

function show({ info, paths, components }: OpenApi): void {
  const routes = Object.entries(paths).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, operation]) => ({ method, path, operation })),
  );
  const schemas = Object.entries(components.schemas);
  byId("contents").replaceChildren(
    ...routes.map(({ method, path, operation }) =>
      html("a", { href: `#${operation.operationId}` }, ...routeName(method, path)),
    ),
    ...schemas.map(([name]) => html("a", { href: `#${name}` }, ...routeName("type", name))),
  );
  byId("reference").replaceChildren(
    html("p", {}, ...prose(info.description)),
    ...routes.map(({ method, path, operation }) => describeOperation(method, path, operation)),
    ...schemas.map(([name, schema]) =>
      html("section", { id: name }, html("h2", {}, name), fieldTable(fieldRows(schema, "", false))),
    ),
  );
  document.getElementById(location.hash.slice(1))?.scrollIntoView();
}

fetch("/openapi.json")
  .then((response) => response.json())
  .then(show)
  .catch((error: Error) =>
    byId("reference").replaceChildren(`The API's description could not be loaded: ${error.message}`),
  );
