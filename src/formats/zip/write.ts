import { join } from "node:path";
import type { Readable } from "node:stream";
import yazl from "yazl";
import type { Chunks } from "../../files/output-file.js";
import { problem } from "../../problems/problem.js";
import { freeName } from "../../values/free-name.js";
import { kindsOf, writeParts } from "../shapefile/write.js";
import type { Output } from "../target.js";

/** A shapefile for each layer, or for each kind of geometry in a layer that mixes them. */
export async function* writeZippedShapefiles(output: Output): Chunks {
  const names = new Set<string>();
  const taken = new Set(output.layers.map(({ name }) => name));
  for (const layer of output.layers) {
    const kinds = await kindsOf(layer);
    const stems = kinds.map((kind) =>
      kinds.length > 1 ? freeName(`${layer.name}_${kind}`, (name) => taken.has(name), 100) : layer.name,
    );
    if (kinds.length > 1)
      output.warn(
        problem(
          "format-limit",
          `layer "${layer.name}" is divided into ${stems.join(", ")}, since a shapefile holds one kind of geometry`,
        ),
      );
    // The rows of a part do not tell its keys.
    const summary = await layer.summary();
    const part =
      kinds.length > 1 && summary.keys === "rows"
        ? { ...layer, summary: async () => ({ ...summary, keys: "numbers" as const }) }
        : layer;
    for (const [i, kind] of kinds.entries()) {
      taken.add(stems[i]);
      await writeParts(output, part, kind, i === 0, (extension) => {
        names.add(stems[i] + extension);
        return join(output.folder, stems[i] + extension);
      });
    }
  }
  yield* zipOf(output.folder, names);
}

export function zipOf(folder: string, names: Iterable<string>): Readable {
  const zip = new yazl.ZipFile();
  const packed = zip.outputStream as Readable;
  zip.on("error", (error: Error) => packed.destroy(error));
  for (const name of names) zip.addFile(join(folder, name), name, { compressionLevel: 3 });
  zip.end();
  return packed;
}
