/** Declares the kind of geometry that a layer holds. */
import { keepIndexes } from "../../catalog/field-indexes.js";
import { misfitSql } from "../../catalog/layer-geometry.js";
import { renameColumn, reshapeView } from "../../catalog/layer-views.js";
import { replaceFields } from "../../catalog/layers.js";
import type { Session } from "../../db/session.js";
import { rehearseExclusively } from "../../db/waiting/exclusive.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { listSome, plural } from "../../problems/wording.js";
import type { Layer } from "../../values/fields.js";
import { GDAL_KEY, type GeometryType } from "../../values/geometry-types.js";
import type { SchemaStep } from "../../values/schema-changes.js";
import type { OpenChangeset } from "../changeset.js";
import { inUse } from "./dependants.js";
import { withFields } from "./fields.js";

const MOST_LISTED = 1000;

/** Returns the step as it is to be recorded. The view shuts its readers out once it is changed, so that is done last. */
export async function declareGeometry({ session }: OpenChangeset, was: Layer, step: SchemaStep<"declare-geometry">) {
  const { geometryType } = step;
  if (geometryType === was.geometryType) return undefined;
  refuseDerived(was, geometryType);
  await refuseMisfits(session, was.name, geometryType);
  const layer = withKeyFree({ ...was, geometryType });
  const [from, to] = [was, layer].map(({ fields }) => fields.find(({ name }) => name === GDAL_KEY)?.column);
  const refuse = inUse(step, "given another geometry type");
  // A column can take a name only once the view has given that up.
  const changeView = async (): Promise<void> => {
    if (from && to && from !== to) {
      if (to === GDAL_KEY) await reshapeView(session, { ...was, geometryType }, refuse);
      await renameColumn(session, was, from, to);
    }
    await reshapeView(session, layer, refuse);
  };
  await replaceFields(session, layer);
  await rehearseExclusively(session, changeView);
  await session.db.updateTable("layer").set({ geometry_type: geometryType }).where("name", "=", was.name).execute();
  await keepIndexes(session);
  await changeView();
  return { ...step, memo: { ...step.memo, geometryType: was.geometryType } };
}

/** A field with the name of GDAL's key has an alias while a type is declared, since its values need not be unique. */
const withKeyFree = (layer: Layer): Layer =>
  withFields(
    layer,
    layer.fields.map((field) => (field.name === GDAL_KEY ? { ...field, column: null } : field)),
  );

function refuseDerived({ name, derivation }: Layer, type: GeometryType): void {
  if (!derivation || type === "area" || type === "any") return;
  throw new TopostoreError(
    "derived-layer",
    `layer "${name}" is derived from "${derivation.source}", and so has areas`,
    {
      hint: "Declare it as area, or as any.",
    },
  );
}

async function refuseMisfits(session: Session, layer: string, type: GeometryType): Promise<void> {
  const misfits = await session.rows<{ name: string; found: string; total: number }>(
    `SELECT layer || '/' || key AS name, substr(ST_GeometryType(geom), 4) AS found, count(*) OVER () AS total
     FROM feature WHERE layer = $1 AND ${misfitSql("$2::text")} ORDER BY id LIMIT ${MOST_LISTED}`,
    [layer, type],
  );
  if (misfits.length === 0) return;
  const subjects = misfits.map(({ name }) => name);
  const message = `layer "${layer}" cannot be declared as ${type}, since ${plural(misfits[0].total, "feature")} would not fit: ${listSome(subjects, 5)}`;
  throw new TopostoreError("wrong-geometry-type", message, {
    subjects,
    hint: "Nothing was changed. Delete those features, or give them another geometry, and try again.",
    findings: misfits.map(({ name, found }) =>
      problem("wrong-geometry-type", `${name} is a ${found}`, { subjects: [name] }),
    ),
  });
}
