/** The OpenAPI document in short: each route with its fields, and then the schemas. */
import { serviceDocument } from "../../../src/http/openapi.js";
import { ROUTES } from "../../../src/http/routes/all.js";

function typeOf(schema) {
  if (schema.enum?.[0] === null) return "null";
  if (schema.nullable) return `${typeOf({ ...schema, nullable: false })} | null`;
  if (schema.$ref) return schema.$ref.split("/").at(-1);
  if (schema.enum)
    return schema.enum.includes("internal-error") ? "Code" : schema.enum.map((word) => `"${word}"`).join(" | ");
  if (schema.oneOf) return schema.oneOf.map(typeOf).join(" | ");
  if (schema.items) return `Array<${typeOf(schema.items)}>`;
  if (schema.additionalProperties) return `{ [key]: ${typeOf(schema.additionalProperties)} }`;
  return schema.properties ? `{ ${fieldsOf(schema).join(", ")} }` : (schema.format ?? schema.type ?? "unknown");
}

const fieldsOf = ({ properties, required = [] }) =>
  Object.entries(properties).map(([name, schema]) => `${name}${required.includes(name) ? "" : "?"}: ${typeOf(schema)}`);

const contentOf = (label, { content = {} }) => {
  const kinds = Object.entries(content).map(([media, { schema }]) => `${media} ${typeOf(schema)}`);
  return `${label} ${kinds.join(", ")}`.trim();
};

function routeOf(path, method, { operationId, parameters, requestBody, responses }) {
  const { role } = ROUTES.find(({ id }) => id === operationId);
  const { default: _failure, ...answers } = responses;
  const lines = [
    ...parameters
      .filter((parameter) => parameter.in !== "path")
      .map(({ name, in: place, required, schema }) => `${place} ${name}${required ? "" : "?"}: ${typeOf(schema)}`)
      .sort(),
    ...(requestBody ? [contentOf(requestBody.required ? "body" : "body?", requestBody)] : []),
    ...Object.entries(answers).map(([status, answer]) => contentOf(status, answer)),
  ];
  return [`${method.toUpperCase()} ${path}  (${operationId}, for ${role})`, ...lines].join("\n  ");
}

const byName = (object) => Object.entries(object).sort(([a], [b]) => (a < b ? -1 : 1));

export function describeRoutes() {
  const { paths, components } = serviceDocument(ROUTES, "");
  const routes = byName(paths).flatMap(([path, methods]) =>
    byName(methods).map(([method, operation]) => routeOf(path, method, operation)),
  );
  const schemas = byName(components.schemas).map(([name, schema]) =>
    [name, ...(schema.properties ? fieldsOf(schema).sort() : (schema.oneOf ?? [schema]).map(typeOf))].join("\n  "),
  );
  return [...routes, "", ...schemas].join("\n");
}
