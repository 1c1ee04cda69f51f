import { SQL_TYPES } from "../../../catalog/layers.js";
import { textCells } from "../../../db/copy/in.js";
import { qualified } from "../../../db/postgis.js";
import { Columns, spareName } from "../../../formats/columns.js";
import { KEY_COLUMN } from "../../../formats/records.js";
import type { OutputLayer } from "../../../formats/target.js";
import { problem } from "../../../problems/problem.js";
import { freeName } from "../../../values/free-name.js";
import { storableJson, storableText } from "../../../values/storable-text.js";
import { plainText } from "../../../values/values.js";
import type { Selection } from "../selection.js";
import { PRIMITIVE_TABLES } from "./empty-topology.js";

export interface LayerTable {
  name: string;
  columns: string[];
  key: string;
  /** Whether the keys are numbers. */
  hasNumbers: boolean;
  geometry: string;
  /** As PostGIS numbers them: 1 for points, 2 for lines, 3 for areas and 4 for a mixture. */
  kind: number;
  /** Each row's cells but the last, as COPY takes them. */
  rows: string[];
  /** The number in the outline of its first feature. */
  first: number;
}

export async function gatherTable(selection: Selection, layer: OutputLayer, before: LayerTable[]): Promise<LayerTable> {
  const name = freeName(
    layer.name,
    (other) => [...PRIMITIVE_TABLES, "edge", ...before.map((table) => table.name)].includes(other),
    63,
  );
  if (name !== layer.name)
    selection.warn(problem("format-limit", `layer "${layer.name}" is called "${name}" in the topology`));
  const summary = await layer.summary();
  const columns = new Columns(
    selection,
    layer,
    { ...summary, keys: summary.keys === "rows" ? "numbers" : summary.keys },
    {
      format: "PostgreSQL",
      mostColumns: 1599,
      mostNameBytes: 63,
      reserved: ["tableoid", "xmin", "xmax", "cmin", "cmax", "ctid"],
      lacks: [],
    },
  );
  const types = columns.list.map(({ type }) =>
    type === "json" || type === "mixed" ? "jsonb" : (SQL_TYPES[type] ?? "text"),
  );
  const rows: LayerTable["rows"] = [];
  const first = before.reduce((sum, table) => sum + table.rows.length, 0);
  for await (const batch of layer.features(false)) {
    for (const feature of batch) {
      const cells = columns.values(feature).map((value, i) => {
        if (value.type === "null") return null;
        if (types[i] === SQL_TYPES.number) columns.toDouble(value, columns.list[i]);
        return types[i] === "jsonb" ? storableJson(value.json) : storableText(plainText(value));
      });
      rows.push(textCells(cells));
    }
  }
  const kinds = new Set(
    summary.types.map(
      (type) => ["Point", "LineString", "Polygon", "Collection"].findIndex((end) => type.endsWith(end)) + 1,
    ),
  );
  return {
    name,
    columns: columns.list.map((column, i) => `${qualified(column.name)} ${types[i]}`),
    key: columns.list.find(({ field }) => field === summary.keyField)?.name ?? KEY_COLUMN,
    hasNumbers: summary.keys !== "other",
    geometry: spareName(layer, "topogeom"),
    kind: kinds.size === 1 ? [...kinds][0] : 4,
    rows,
    first,
  };
}
