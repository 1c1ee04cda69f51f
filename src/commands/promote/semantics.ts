import type { Session } from "../../db/session.js";
import { followShapeInJson, SEMANTICS } from "../../formats/city/semantics.js";
import type { Shape } from "../../geometry/shape.js";

/** Gives the rows of the table `redrawn` the properties that keep their semantic surfaces on the right polygons. */
export async function moveSemantics(
  session: Session,
  shapesOf: (id: number) => [before: Shape | null, after: Shape | null],
  reach: number,
): Promise<void> {
  const rows = await session.rows<{ id: number; json: string; text: string | null }>(
    "SELECT id, properties::text AS json, properties_text AS text FROM feature JOIN redrawn USING (id) WHERE properties ? $1",
    [SEMANTICS],
  );
  const moved = (column: "json" | "text"): (string | null)[] =>
    rows.map(({ id, [column]: json }) => json && followShapeInJson(json, ...shapesOf(id), reach));
  await session.rows(
    `UPDATE redrawn r SET (new_json, new_text) = (m.json::jsonb, m.text)
    FROM unnest($1::bigint[], $2::text[], $3::text[]) m (id, json, text) WHERE r.id = m.id`,
    [rows.map(({ id }) => id), moved("json"), moved("text")],
  );
}
