import { type InputFile, stemOf, withSibling } from "../../files/input-file.js";
import { sidecarText } from "../../files/text.js";
import { problem, TopostoreError } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { RecordLayer } from "../records.js";
import type { ReadOptions, Sink } from "../source.js";
import { DbfReader } from "./dbf.js";
import { ShpReader } from "./shp.js";

/** Reads a `.shp` with those of its `.dbf`, `.shx`, `.prj` and `.cpg` that are beside it. */
export function readShapefile(file: InputFile, sink: Sink, options: ReadOptions): void {
  const geometry = withSibling(file, ".shx", (index) => new ShpReader(file, index));
  const prj = sidecarText(file, ".prj");
  const cpg = sidecarText(file, ".cpg");
  withSibling(file, ".dbf", (dbf) => {
    if (!dbf) {
      const message = `${file.path} has no ${stemOf(file.path)}.dbf beside it, so its features have no properties`;
      sink.warn(problem("properties-absent", message, { hint: "If there is one, put it in the same folder or zip." }));
    }
    const table = dbf && new DbfReader(dbf, { chosen: options.encoding, cpg }, (warning) => sink.warn(warning));
    if (table && table.count !== geometry.offsets.length) {
      const message = `${file.path} has ${plural(geometry.offsets.length, "shape")}, but ${dbf.path} has ${plural(table.count, "record")}`;
      throw new TopostoreError("file-malformed", message, {
        hint: "They do not belong together. Export the shapefile again.",
      });
    }
    const records = new RecordLayer(sink, options, {
      file: file.path,
      name: stemOf(file.path),
      crs: prj ? { kind: "wkt", text: prj } : { kind: "none" },
      columns: table?.columns ?? [],
    });
    for (let n = 0; n < geometry.offsets.length; n++) {
      const values = table ? table.read(n) : [];
      if (!values) continue;
      const [shape, bytes] = records.explained(`record ${n + 1}`, () => geometry.read(n));
      records.add(values, shape);
      sink.advance(bytes);
    }
  });
}
