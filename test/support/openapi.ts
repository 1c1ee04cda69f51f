/** Holds answers of the service to its OpenAPI document. Ajv judges them, and a member that the document lacks is a fault. */
import { Ajv } from "ajv";
import { serviceDocument } from "../../src/http/openapi.js";
import { ROUTES } from "../../src/http/routes/all.js";

export const DOCUMENT = JSON.parse(JSON.stringify(serviceDocument(ROUTES, "")));

/** OpenAPI 3.0 as JSON Schema, with every object closed that lists its members. */
function closed(schema) {
  if (schema.$ref) return { $ref: schema.$ref.split("/").at(-1) };
  const { properties, additionalProperties, items, oneOf, exclusiveMinimum, exclusiveMaximum, ...rest } = schema;
  const members = Object.entries(properties ?? {}).map(([name, member]) => [name, closed(member)]);
  return {
    ...rest,
    ...(properties && { properties: Object.fromEntries(members), additionalProperties: false }),
    ...(additionalProperties && { additionalProperties: closed(additionalProperties) }),
    ...(items && { items: closed(items) }),
    ...(oneOf && { oneOf: oneOf.map(closed) }),
    ...(exclusiveMinimum && { exclusiveMinimum: rest.minimum }),
    ...(exclusiveMaximum && { exclusiveMaximum: rest.maximum }),
  };
}

const ajv = new Ajv({ strict: false, allErrors: true, inlineRefs: false, validateSchema: false, logger: false });
for (const [name, schema] of Object.entries(DOCUMENT.components.schemas)) ajv.addSchema(closed(schema), name);
const validators = new Map();

function faultsOfJson(schema, value) {
  const key = JSON.stringify(schema);
  if (!validators.has(key)) validators.set(key, ajv.compile(closed(schema)));
  const validate = validators.get(key);
  if (validate(value)) return [];
  const faults = validate.errors.map(({ instancePath, message, params: { additionalProperty } }) =>
    additionalProperty ? `${instancePath}/${additionalProperty} is not documented` : `${instancePath} ${message}`,
  );
  return [...new Set(faults.map((fault) => fault.replace(/\/\d+/g, "/*").trim()))];
}

export const OPERATIONS = Object.entries(DOCUMENT.paths).flatMap(([template, methods]) =>
  Object.entries(methods).map(([method, operation]) => ({
    ...operation,
    template,
    method: method.toUpperCase(),
    pattern: new RegExp(`^${template.replace("{key}", ".*").replace(/\{\w+\}/g, "[^/]*")}/?$`),
  })),
);

/** QGIS has the collections under a path of its own, which the document leaves out. */
function operationAt(method, url) {
  const path = url.split("?")[0].replace(/\/qgis\/[^/]+(?=\/collections)/, "");
  return OPERATIONS.find((one) => one.method === (method === "HEAD" ? "GET" : method) && one.pattern.test(path));
}

const essenceOf = (type = "") => type.split(";")[0];

/** Only a failure may fall back on `default`, and a request that no operation takes can only fail. */
export function faultsOf(method, url, { status, headers, text }) {
  const { responses } = operationAt(method, url) ?? { responses: { default: OPERATIONS[0].responses.default } };
  const response = responses[status >= 400 ? "default" : status];
  if (!response) return ["the status is not documented"];
  if (!response.content) return text === "" ? [] : ["the body is not documented"];
  const type = essenceOf(headers["content-type"]);
  const media = Object.keys(response.content).find((one) => one === "*/*" || essenceOf(one) === type);
  if (!media) return [`the media type "${type}" is not documented`];
  return method !== "HEAD" && /json/.test(media) ? faultsOfJson(response.content[media].schema, JSON.parse(text)) : [];
}

export function checkAnswer(method, url, answer) {
  const faults = faultsOf(method, url, answer);
  if (faults.length > 0)
    throw new Error(`${method} ${url} answered ${answer.status} against the OpenAPI document: ${faults.join("; ")}`);
}
