/** The view of a register's retired features. */
import pg from "pg";
import { recordViews } from "../db/schema/definitions/record.js";
import type { Session } from "../db/session.js";
import type { Layer } from "../values/fields.js";
import { freeName } from "../values/free-name.js";
import { indexedValue } from "./field-indexes.js";
import { saveView } from "./grants.js";

const DATING = ["created_on", "retired_on", "created_in", "retired_in"];

/** A field has the column that it has in the layer's view, unless one of the dates has that name. */
export function retiredColumn({ fields }: Layer, column: string): string {
  const isTaken = (name: string): boolean => DATING.includes(name) || fields.some((field) => field.column === name);
  return DATING.includes(column) ? freeName(column, isTaken, 63) : column;
}

export async function writeRetiredView(session: Session, layer: Layer): Promise<void> {
  const fields = layer.fields.flatMap((field) =>
    field.column === null ? [] : `${indexedValue(field)} AS ${pg.escapeIdentifier(retiredColumn(layer, field.column))}`,
  );
  const columns = ["id", "key", "geom", ...DATING, ...fields].join(", ");
  const view = `retired_${layer.name}`;
  await saveView(session, view, `SELECT ${columns} FROM _retired WHERE layer = ${pg.escapeLiteral(layer.name)}`);
  await recordViews(session, [view]);
}
