/** Import and export. Files pass through a folder of the service's own, which no answer names. */
import { createReadStream, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { PassThrough, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { IMPORT_OPTIONS } from "../../commands/import/options.js";
import { findImport } from "../../commands/import/receipt.js";
import { SYNC_OPTIONS } from "../../commands/import/sync/options.js";
import { type FormatName, formatNamed } from "../../formats/write.js";
import { zipOf } from "../../formats/zip/write.js";
import { invalidArgument } from "../../problems/problem.js";
import { EXPORT_OPTIONS } from "../../read/export/options.js";
import { flag, pick, text } from "../../requests/kinds.js";
import { DATASET_OPTIONS, READ_OPTIONS } from "../../requests/options/datasets.js";
import { RETRY_HEADER } from "../body.js";
import { importId } from "../imports.js";
import { DATASET_PATH } from "../openapi.js";
import { committed, GEOJSON_TYPE, headerOf, JSON_TYPE, route, setHeader } from "../route.js";
import { inFolder, receiveFiles } from "../uploads.js";

const [BYTES_TYPE, ZIP_TYPE, GML_TYPE] = ["application/octet-stream", "application/zip", "application/gml+xml"];
const MEDIA_TYPES: Partial<Record<FormatName, string>> = {
  geojson: GEOJSON_TYPE,
  geojsons: "application/geo+json-seq",
  topojson: JSON_TYPE,
  zip: ZIP_TYPE,
  gpkg: "application/geopackage+sqlite3",
  csv: "text/csv; charset=utf-8",
  gml: GML_TYPE,
  s100: GML_TYPE,
};

export const FILE_ROUTES = [
  route({
    id: "import",
    method: "POST",
    path: `${DATASET_PATH}/import`,
    summary: "Import the body as one file, or the files of a form. An admin's import makes the dataset if need be",
    role: "editor",
    creates: true,
    query: {
      filename: text("The name of a file that is the whole body. It gives the layer its name."),
      ...DATASET_OPTIONS,
      ...READ_OPTIONS,
      ...SYNC_OPTIONS,
      ...pick(IMPORT_OPTIONS, "layer", "onInvalid", "fill", "srid", "sourceSrid", "sameHeights", "message", "dryRun"),
      ...pick(IMPORT_OPTIONS, "where", "effective", "record", "server", "z"),
      id: text(READ_OPTIONS.id.description),
      noId: flag("Number the features, whatever ids they have."),
    },
    headers: RETRY_HEADER,
    body: { types: [BYTES_TYPE, "multipart/form-data"], schema: "files" },
    answer: committed("ImportResult"),
    handle: ({ request, reply, params, query: { filename, noId, id, ...given }, user, jobs, imports, settings }) =>
      inFolder(async (folder) => {
        const paths = await receiveFiles(request.raw, folder, settings.maxUpload, filename);
        const idempotencyKey = headerOf(request, "idempotency-key");
        const options = { ...given, id: noId ? (false as const) : id, author: user?.name, idempotencyKey };
        const run = (signal?: AbortSignal) =>
          jobs.run({ kind: "import", dataset: params.name, input: { paths, options } }, signal);
        const result = await (idempotencyKey === undefined
          ? run()
          : imports.run(importId(params.name, user?.name, idempotencyKey), run));
        if (result.changeset === null) reply.code(200);
        return result;
      }),
  }),
  route({
    id: "cancelImport",
    method: "POST",
    path: `${DATASET_PATH}/import/cancel`,
    summary: "Stop an import of your own, unless it has committed. `imported` is its result if it has, and else null",
    role: "editor",
    creates: true,
    headers: { "Idempotency-Key": "The key that the import was sent with." },
    answer: { schema: "CancelledImport" },
    async handle(call) {
      const key = headerOf(call.request, "idempotency-key");
      if (key === undefined) throw invalidArgument("no import is named", "Send its key in the header Idempotency-Key.");
      await call.imports.cancel(call.database, importId(call.params.name, call.user?.name, key));
      const imported = await findImport(call.database, call.params.name, key);
      return inFolder(async () => ({ imported }));
    },
  }),
  route({
    id: "export",
    method: "GET",
    path: `${DATASET_PATH}/export`,
    summary:
      "The dataset as a file. The header Topostore-Warnings has the codes of any warnings, and Topostore-Changeset the next `since`",
    role: "viewer",
    query: {
      ...pick(EXPORT_OPTIONS, "format", "geometry", "level", "srid", "sameHeights", "simplify"),
      ...pick(EXPORT_OPTIONS, "layers", "primitives", "bbox", "where", "asOf", "effective", "since"),
      zip: flag("Send a zip of the file and those that belong to it, such as GML's schema. A shapefile always is one."),
    },
    answer: { type: "*/*" },
    // The file is made first, so that a failure has its status, and a slow client holds no connection to the database.
    handle: ({ reply, params: { name }, query: { format = "geojson", zip = format === "shp", ...given }, jobs }) =>
      new Promise<Readable>((resolve, reject) => {
        inFolder(async (folder) => {
          const file = name + (formatNamed(format).extensions[0] ?? ".gml");
          const [path, options] = [join(folder, file), { ...given, format }];
          const { warnings, changeset } = await jobs.run({ kind: "export", dataset: name, input: { path, options } });
          const isZipped = zip && format !== "zip";
          if (warnings.length > 0)
            setHeader(reply, "Topostore-Warnings", [...new Set(warnings.map(({ code }) => code))].join(", "));
          if (changeset !== undefined) setHeader(reply, "Topostore-Changeset", String(changeset));
          if (!isZipped) reply.header("content-length", statSync(path).size);
          reply.type(isZipped ? ZIP_TYPE : (MEDIA_TYPES[format] ?? BYTES_TYPE));
          reply.header("content-disposition", `attachment; filename="${isZipped ? `${name}.zip` : file}"`);
          const out = new PassThrough();
          resolve(out);
          await pipeline(isZipped ? zipOf(folder, readdirSync(folder)) : createReadStream(path), out);
          return null;
        }).catch(reject);
      }),
  }),
];
