/** The OpenAPI document, made from the routes. */
import { packageVersion } from "../db/package-files.js";
import type { Collection } from "../read/maps/collections.js";
import { isRequired } from "../requests/check.js";
import type { Field } from "../requests/kinds.js";
import { JSON_TYPE, type Route } from "./route.js";
import { SCHEMAS } from "./schemas/all.js";
import { reference } from "./schemas/parts.js";

export const OPENAPI_TYPE = "application/vnd.oai.openapi+json;version=3.0";
export const DATASET_PATH = "/datasets/{name}";
export const DRAFT_PATH = `${DATASET_PATH}/drafts/{draft}`;
const ITEMS_PATH = "/collections/{layer}/items";
const BINARY = { type: "string", format: "binary" };
const WITHOUT_BODY = [204, 303, 304];
/** OpenAPI 3.0 has no type for null, and ignores `nullable` beside a reference. */
const NULL = { type: "object", nullable: true, enum: [null] };

export type Schema = Record<string, unknown>;
type Paths = Record<string, Record<string, Schema & { parameters: Schema[] }>>;

/** A typebox schema in the dialect of OpenAPI 3.0, without the notes that are for messages and flags. */
function inDialect(definition: object): Schema {
  const {
    wanted: _wanted,
    code: _code,
    title: _title,
    advertised,
    anyOf,
    items,
    const: only,
    ...rest
  } = definition as Partial<Field> & { const?: unknown };
  const { properties, exclusiveMinimum: above, exclusiveMaximum: under } = definition as Schema;
  const ways = anyOf?.filter(({ type }) => type !== "null" && type !== "bigint").map(inDialect);
  if (ways && anyOf?.some(({ type }) => type === "null")) {
    if (ways[0].type && !ways[0].enum) ways[0].nullable = true;
    else ways.push(NULL);
  }
  return {
    ...rest,
    ...advertised,
    ...(only !== undefined && { enum: [only] }),
    ...(ways && (ways.length > 1 ? { oneOf: ways } : ways[0])),
    ...(items && { items: inDialect(items) }),
    ...(properties !== undefined && { properties: allInDialect(properties as Record<string, object>) }),
    ...(above !== undefined && { minimum: above, exclusiveMinimum: true }),
    ...(under !== undefined && { maximum: under, exclusiveMaximum: true }),
  };
}

const allInDialect = (definitions: Record<string, object>): Schema =>
  Object.fromEntries(Object.entries(definitions).map(([name, definition]) => [name, inDialect(definition)]));

function queryParameter(name: string, definition: object, required = false): Schema {
  const { description, ...schema } = inDialect(definition);
  return { name, in: "query", description, schema, style: "form", explode: false, ...(required && { required }) };
}

function responsesOf({ method, summary, answer = {}, isVisited }: Route): Schema {
  const { status = 200, type = JSON_TYPE, schema, otherwise } = answer;
  const described = Array.isArray(schema)
    ? { type: "array", items: reference(schema[0]) }
    : schema && reference(schema);
  const successes = Object.entries({ [status]: summary, ...otherwise }).map(([code, description]) => {
    const isEmpty = method === "OPTIONS" || WITHOUT_BODY.includes(Number(code));
    return [code, { description, ...(!isEmpty && { content: { [type]: { schema: described ?? {} } } }) }];
  });
  const page = isVisited && { "text/html": { schema: {} } };
  const content = { "application/problem+json": { schema: reference("Failure") }, ...page };
  return { ...Object.fromEntries(successes), default: { description: "A problem", content } };
}

function bodySchema(media: string, name: string): Schema {
  if (name !== "files") return reference(name);
  return /multipart/.test(media) ? { type: "object", additionalProperties: BINARY } : BINARY;
}

function operationOf(route: Route, path: string): Paths[string][string] {
  const { id, summary, role, query = {}, headers = {}, body } = route;
  return {
    operationId: id,
    summary,
    ...(role === "anyone" ? { security: [] } : { description: `It needs the role ${role}.` }),
    parameters: [
      ...[...path.matchAll(/\{(\w+)\}/g)].map(([, name]) => ({
        name,
        in: "path",
        required: true,
        schema: { type: "string" },
      })),
      ...Object.entries(query).map(([name, field]) => queryParameter(name, field, isRequired(field))),
      ...Object.entries(headers).map(([name, description]) => ({
        name,
        in: "header",
        description,
        schema: { type: "string" },
      })),
    ],
    ...(body && {
      requestBody: {
        required: !body.isOptional,
        content: Object.fromEntries(body.types.map((media) => [media, { schema: bodySchema(media, body.schema) }])),
      },
    }),
    responses: responsesOf(route),
  };
}

/** The paths are those under `prefix`, without it. */
function documentOf(routes: readonly Route[], prefix: string, title: string, url: string): Schema & { paths: Paths } {
  const paths: Paths = {};
  for (const route of routes.filter(({ path }) => path.startsWith(prefix))) {
    const path = route.path.slice(prefix.length) || "/";
    paths[path] = { ...paths[path], [route.method.toLowerCase()]: operationOf(route, path) };
  }
  const limit = routes.find(({ id }) => id.startsWith("getItems"))?.query?.limit;
  return {
    openapi: "3.0.3",
    info: { title, version: packageVersion() },
    servers: [{ url }],
    security: [{ bearer: [] }, { basic: [] }],
    paths,
    components: {
      schemas: allInDialect(SCHEMAS),
      // QGIS takes its page size from here.
      parameters: { limit: limit && queryParameter("limit", limit) },
      securitySchemes: { bearer: { type: "http", scheme: "bearer" }, basic: { type: "http", scheme: "basic" } },
    },
  };
}

export const serviceDocument = (routes: readonly Route[], root: string): Schema =>
  documentOf(routes, "", "topostore", root);

/** The part that one dataset has, with each collection's own path: clients look there for the fields to filter by. */
export function datasetDocument(
  routes: readonly Route[],
  { name, home, draft }: { name: string; home: string; draft?: string },
  collections: Collection[],
  schemaOf: (type: string) => Schema,
): Schema {
  const own = routes.filter(({ isInDraft = false }) => isInDraft === (draft !== undefined));
  const document = documentOf(own, draft === undefined ? DATASET_PATH : DRAFT_PATH, name, home);
  const { get } = document.paths[ITEMS_PATH];
  const shared = get.parameters.filter((parameter) => parameter.in !== "path");
  for (const { name: layer, fields } of collections) {
    const filters = fields
      .filter((field) => field.name !== "" && field.name !== "f" && !shared.some((other) => other.name === field.name))
      .map((field) =>
        queryParameter(field.name, { description: "Only items with this value", ...schemaOf(field.type) }),
      );
    const operation = { ...get, operationId: `getItems.${layer}`, parameters: [...shared, ...filters] };
    document.paths[ITEMS_PATH.replace("{layer}", layer)] = { get: operation };
  }
  return document;
}
