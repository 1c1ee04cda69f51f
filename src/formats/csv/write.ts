/** Writes a table with a column of WKT, or two of coordinates. A `.csvt` and a `.prj` beside it keep the types and the system. */
import { writeFileSync } from "node:fs";
import type { Chunks } from "../../files/output-file.js";
import { toWkt } from "../../geometry/wkt.js";
import type { Code } from "../../problems/codes.js";
import { invalidArgument, problem } from "../../problems/problem.js";
import type { FieldType, Value } from "../../values/values.js";
import { plainText } from "../../values/values.js";
import { Columns, type OutputColumn } from "../columns.js";
import type { Output } from "../target.js";
import { guarded } from "./cells.js";
import { MAX_COLUMNS } from "./layout.js";

const TYPES: Partial<Record<FieldType, string>> = {
  boolean: "Integer(Boolean)",
  integer: "Integer64",
  number: "Real",
  decimal: "Real",
  date: "Date",
  datetime: "DateTime",
  json: "String(JSON)",
};

/** Spreadsheets in other languages part cells at a semicolon or a tab. */
const quoted = (text: string): string => (/[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);

export async function* writeCsv(output: Output): Chunks {
  const [layer] = output.layers;
  const isTable = layer.geometryType === "none";
  const found = await layer.summary();
  // A table always has its keys in a column, so that no row is blank.
  const summary = isTable && found.keys === "rows" ? { ...found, keys: "numbers" as const } : found;
  const geometry = isTable ? [] : (output.geometry ?? "WKT").split(",").map((name) => name.trim());
  if (
    geometry.length > 2 ||
    geometry.includes("") ||
    new Set(geometry).size < geometry.length ||
    (geometry.length === 2 && summary.types.some((type) => type !== "Point"))
  ) {
    throw invalidArgument(
      `layer "${layer.name}" cannot have its geometry in "${output.geometry}"`,
      "Name one column for WKT, or two as X,Y if the layer has only single points.",
    );
  }
  const warnOf = (code: Code, what: string): void =>
    output.warn(
      problem(code, `columns of x and y have no place for the ${what} of "${layer.name}"`, {
        hint: "Leave out --geometry, to get WKT.",
      }),
    );
  if (geometry.length === 2 && summary.hasHeights) warnOf("heights-dropped", "heights");
  if (geometry.length === 2 && summary.hasMeasures) warnOf("measures-dropped", "M values");
  const columns = new Columns(output, layer, summary, {
    format: "CSV",
    mostColumns: MAX_COLUMNS - 2,
    mostNameBytes: 2 ** 16,
    reserved: geometry,
    lacks: ["mixed"],
    lacksNotes: true,
  });
  const types = [
    ...(isTable ? [] : [geometry.length === 2 ? "CoordX,CoordY" : "WKT"]),
    ...columns.list.map(({ type }) => TYPES[type] ?? "String"),
  ];
  const csvt = output.sidecar(".csvt");
  if (csvt) writeFileSync(csvt, `${types.join()}\n`);
  const prj = !isTable && output.crs.wkt && output.sidecar(".prj");
  if (prj) writeFileSync(prj, output.crs.wkt);
  if (!csvt) {
    output.warn(
      problem("format-limit", "CSV on its own states neither the types of its fields nor its coordinate system", {
        hint: "A plain .csv file gets a .csvt and a .prj beside it.",
      }),
    );
  }
  const cell = (value: Value, column: OutputColumn): string => {
    if (value.type === "null") return "";
    if (value.json[0] !== '"' && value.type !== "json") return value.json;
    const text = column.type === "json" ? value.json : plainText(value);
    if (text === "") columns.warn(column, "has empty texts, which CSV does not tell from null");
    if (guarded(text) !== text)
      columns.warn(column, "has texts that start like a formula, which get an apostrophe before them");
    return quoted(guarded(text));
  };
  const names = [...geometry, ...columns.list.map(({ name }) => name)].map((name) => quoted(guarded(name)));
  // GDAL does not open a table of one column, so it writes a comma after such a header too.
  yield `${names.join()}${names.length === 1 ? "," : ""}\r\n`;
  for await (const batch of layer.features()) {
    const rows = batch.map((feature) => {
      const { shape } = feature;
      const place = geometry.length === 2 ? (shape?.points[0]?.join() ?? ",") : shape ? `"${toWkt(shape)}"` : "";
      const cells = columns.values(feature).map((value, i) => cell(value, columns.list[i]));
      const row = (isTable ? cells : [place, ...cells]).join();
      // A row with nothing in it would be passed over.
      return `${/[^,]/.test(row) ? row : `${geometry.length === 2 ? "NaN" : "NULL"}${row}`}\r\n`;
    });
    yield rows.join("");
  }
}
