import { TopostoreError } from "../../problems/problem.js";
import { plural } from "../../problems/wording.js";
import { type InputFile, readBytes, stemOf } from "../input-file.js";
import { asUtf8 } from "../json/document.js";
import type { Sink } from "../source.js";
import { DbfReader } from "./dbf.js";
import { chooseDecoder } from "./encoding.js";
import { ShpReader } from "./shp.js";

const MAX_SIDECAR_BYTES = 0x10000;

/** Reads a `.shp` with the `.dbf` beside it, and its `.shx`, `.prj` and `.cpg` if it has them. */
export function readShapefile(file: InputFile, sink: Sink, encoding?: string): void {
  const geometry = withSibling(file, ".shx", (index) => new ShpReader(file, index));
  const prj = sidecarText(file, ".prj");
  const cpg = sidecarText(file, ".cpg");
  withSibling(file, ".dbf", (dbf) => {
    if (!dbf) {
      throw new TopostoreError("file-unreadable", `${file.path} has no ${stemOf(file.path)}.dbf beside it`, {
        hint: "A shapefile is several files. Put the .dbf, which holds the properties, in the same folder or zip.",
      });
    }
    const table = new DbfReader(dbf, (driver) =>
      chooseDecoder({ path: dbf.path, chosen: encoding, cpg, driver }, sink),
    );
    if (table.count !== geometry.offsets.length) {
      const message = `${file.path} has ${plural(geometry.offsets.length, "shape")}, but ${dbf.path} has ${plural(table.count, "record")}`;
      throw new TopostoreError("file-malformed", message, {
        hint: "They do not belong together. Export the shapefile again.",
      });
    }
    const add = sink.openLayer({
      file: file.path,
      name: stemOf(file.path),
      crs: prj ? { kind: "wkt", text: prj } : { kind: "none" },
      hasHeights: geometry.hasHeights,
      fields: table.columns,
    });
    for (let n = 0; n < table.count; n++) {
      const properties = table.read(n);
      if (!properties) continue;
      const [shape, bytes] = geometry.read(n);
      add({ properties, shape });
      sink.advance(bytes);
    }
  });
}

function withSibling<T>(file: InputFile, extension: string, use: (sibling: InputFile | undefined) => T): T {
  const sibling = file.sibling(extension);
  try {
    return use(sibling);
  } finally {
    sibling?.close();
  }
}

function sidecarText(file: InputFile, extension: string): string | undefined {
  return withSibling(
    file,
    extension,
    (sidecar) => sidecar && readBytes(asUtf8(sidecar), 0, MAX_SIDECAR_BYTES).toString().replaceAll("\0", "").trim(),
  );
}
