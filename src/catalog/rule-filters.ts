/** Compiles the filters of a dataset's rules into two of its functions. Only their text is stored, or dumped. */
import pg from "pg";
import { recordFunctions } from "../db/schema/definitions/record.js";
import type { Session } from "../db/session.js";
import { TopostoreError } from "../problems/problem.js";
import { NO_COVERAGE } from "../profiles/charts.js";
import type { Layer } from "../values/fields.js";
import { compileFilter, fieldsInFilter } from "./filter.js";
import { readLayers } from "./layers.js";
import { fieldsOfLayers, filtersOf, type RuleFilter, readRules } from "./stored-rules.js";

const quote = pg.escapeLiteral;

interface Compiled extends RuleFilter {
  /** The filter as an SQL condition, once for each of its layers. */
  conditions: string[];
  /** The names of the fields that the filter reads. */
  fields: string[];
}

/** A filter that does not fit its fields must not keep the routines from being made, so it fails only when it is asked. */
function compile(filter: RuleFilter, layers: readonly Layer[]): Compiled {
  const fields = fieldsOfLayers(layers, filter.layers);
  try {
    const names = fieldsInFilter(filter.text, fields).map(({ name }) => name);
    return { ...filter, conditions: compileFilter(filter.text, fields), fields: names };
  } catch (error) {
    if (!(error instanceof TopostoreError)) throw error;
    const message = `rule ${filter.rule.id} no longer fits its layers: ${error.message}`;
    const failure = `_fail('rule-misfit', ${quote(message)}, 'Drop the rule, and add it again.')`;
    return { ...filter, conditions: fields.map(() => failure), fields: [] };
  }
}

function passes({ rule, option, layers, conditions }: Compiled): string {
  const branches = layers.map((layer, i) => `WHEN ${quote(layer)} THEN ${conditions[i]}`).join(" ");
  return `CASE WHEN ${quote(`${rule.id} ${option}`)} = ANY (filters) THEN CASE layer ${branches} END END IS TRUE`;
}

const fieldsRead = ({ layers, fields }: Compiled): string =>
  `CASE WHEN layer IN (${layers.map(quote).join()}) THEN ARRAY[${fields.map(quote).join()}]::text[] END`;

/** The filter on the extent of S-100's level 3b, which is the rule -1. */
const IS_COVERAGE = `('-1 otherWhere' = ANY (filters) AND properties ->> '${NO_COVERAGE.field}' IS DISTINCT FROM '${NO_COVERAGE.value}')`;
const COVERAGE_FIELD = `CASE layer WHEN '${NO_COVERAGE.layer}' THEN ARRAY['${NO_COVERAGE.field}'] END`;

const SIGNATURES = {
  _passes: "(filters text[], layer text, key text, properties jsonb) RETURNS boolean",
  _spatial_filter_fields: "(layer text) RETURNS text[]",
};
type Bodies = [name: keyof typeof SIGNATURES, body: string][];

async function readBodies(session: Session): Promise<Bodies> {
  const filters = (await readRules(session)).flatMap(filtersOf);
  const layers = filters.length > 0 ? await readLayers(session) : [];
  const compiled = filters.filter(({ layers }) => layers.length > 0).map((filter) => compile(filter, layers));
  const spatial = compiled.filter(({ rule }) => rule.options.field === undefined);
  return [
    ["_passes", `BEGIN RETURN ${[IS_COVERAGE, ...compiled.map(passes)].join("\n  OR ")}; END`],
    [
      "_spatial_filter_fields",
      `BEGIN RETURN ${["'{}'::text[]", COVERAGE_FIELD, ...spatial.map(fieldsRead)].join("\n  || ")}; END`,
    ],
  ];
}

/** Each body is a literal, since a user's text could end a dollar quote. */
const statements = (bodies: Bodies): string =>
  bodies
    .map(
      ([name, body]) =>
        `CREATE OR REPLACE FUNCTION ${name}${SIGNATURES[name]} LANGUAGE plpgsql STABLE AS ${quote(body)};`,
    )
    .join("\n");

export const filterFunctionsSql = async (session: Session): Promise<string> => statements(await readBodies(session));

/** Makes the functions again if the rules, or the types of their fields, have changed. Requires: the dataset's lock is held. */
export async function refreshFilters(session: Session): Promise<void> {
  const stored = await session.rows<{ body: string }>(
    "SELECT prosrc AS body FROM pg_proc WHERE proname = ANY ($1) AND pronamespace = current_schema()::regnamespace",
    [Object.keys(SIGNATURES)],
  );
  const outdated = (await readBodies(session)).filter(([, wanted]) => !stored.some(({ body }) => body === wanted));
  if (outdated.length === 0) return;
  await session.run(statements(outdated));
  await recordFunctions(
    session,
    outdated.map(([name]) => name),
  );
}
