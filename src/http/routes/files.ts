/** Import and export. Files pass through a folder of the service's own, which no answer names. */
import { createReadStream, readdirSync, statSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { PassThrough, type Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { withScratch } from "../../formats/scratch.js";
import { FORMAT_NAMES, type FormatName, formatNamed } from "../../formats/write.js";
import { zipOf } from "../../formats/zip/write.js";
import type { Box } from "../../geometry/box.js";
import { TopostoreError } from "../../problems/problem.js";
import { PRIMITIVES } from "../../store/export/options.js";
import { ON_INVALID } from "../../store/import/options.js";
import { RETRY_HEADER } from "../body.js";
import { DATASET_PATH } from "../openapi.js";
import { choice, flag, names, number, numbers, text, whole } from "../parameters.js";
import { GEOJSON_TYPE, headerOf, JSON_TYPE, route, setHeader } from "../route.js";
import { receiveFiles } from "../uploads.js";

const [BYTES_TYPE, ZIP_TYPE, GML_TYPE] = ["application/octet-stream", "application/zip", "application/gml+xml"];
const MEDIA_TYPES: Partial<Record<FormatName, string>> = {
  ...{ geojson: GEOJSON_TYPE, geojsons: "application/geo+json-seq", topojson: JSON_TYPE, zip: ZIP_TYPE },
  ...{ gpkg: "application/geopackage+sqlite3", csv: "text/csv; charset=utf-8", gml: GML_TYPE, s100: GML_TYPE },
};

/** In JSON text. The result of a repeated import names the folder of the first request, which may have been to another instance. */
const ANY_FOLDER = /(?<![^\s"(])[^\s"(]*\.topostore-[\da-f-]{13}(\/|\\\\)/g;

async function inFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  return withScratch(async (folder) => {
    const parent = JSON.stringify(dirname(folder) + sep).slice(1, -1);
    const hide = <Value>(value: Value): Value =>
      JSON.parse(JSON.stringify(value).replaceAll(`${parent}.topostore-`, ".topostore-").replace(ANY_FOLDER, ""));
    return work(folder).then(hide, (error: unknown) => {
      if (!(error instanceof TopostoreError)) throw error;
      const problem = hide(error.toJSON());
      throw new TopostoreError(problem.code, problem.message, problem);
    });
  });
}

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
      layer: text("The layer to fill, or the one to take from a file of several."),
      id: text("The property that holds each feature's key."),
      noId: flag("Number the features, whatever ids they have."),
      onInvalid: choice(ON_INVALID, "What to do with an invalid polygon."),
      fill: text("Make each gap a feature of this layer."),
      sourceSrid: whole(0, "What the files are in, whatever they say."),
      encoding: text("The encoding of a shapefile or a CSV file."),
      geometry: text("The column that holds the geometry, or two as X,Y."),
      decimal: choice(["point", "comma"], "The decimal mark of a CSV file."),
      axisOrder: choice(["xy", "yx"], "The order of axes in GML, whatever it says."),
      srid: whole(0, "The EPSG code of a new dataset, and of unlabelled files."),
      profile: text("The profile of a new dataset."),
      resolution: number("Its resolution."),
      tolerance: number("Its tolerance."),
      curveTolerance: number("How far the line of a curve may be from it."),
      z: choice(["none", "strict", "loose"], "How it keeps heights."),
      zTolerance: number("By how much two heights may differ and count as one."),
      planarity: number("For a 3D profile: how far a polygon may leave its plane."),
      cover: names("For s100-3b: the layers that must cover without overlap or gap."),
      extent: text("For s100-3b: a layer all of which they must cover."),
      message: text("What the change is."),
      dryRun: flag("Say what would be imported, and change nothing."),
    },
    headers: RETRY_HEADER,
    body: { types: [BYTES_TYPE, "multipart/form-data"], schema: "files" },
    answer: { status: 201, schema: "ImportResult" },
    handle: ({ request, reply, params, query: { filename, noId, id, ...given }, user, jobs, settings }) =>
      inFolder(async (folder) => {
        const paths = await receiveFiles(request.raw, folder, settings.maxUpload, filename);
        const idempotencyKey = headerOf(request, "idempotency-key");
        const options = { ...given, id: noId ? (false as const) : id, author: user?.name, idempotencyKey };
        if (given.dryRun) reply.code(200);
        return jobs.run({ kind: "import", dataset: params.name, input: { paths, options } });
      }),
  }),
  route({
    id: "export",
    method: "GET",
    path: `${DATASET_PATH}/export`,
    summary: "The dataset as a file. The header Topostore-Warnings has the codes of any warnings",
    role: "viewer",
    query: {
      format: choice(FORMAT_NAMES, "By default geojson."),
      zip: flag("Send a zip of the file and those that belong to it, such as GML's schema. A shapefile always is one."),
      layers: names("Only these layers."),
      primitives: choice(PRIMITIVES, "These in place of the features."),
      bbox: numbers([4], "Only what meets this box, in the dataset's coordinates."),
      where: text("A condition on fields, such as: use = 'road' AND width > 5"),
      srid: whole(0, "Transform to this EPSG code."),
      simplify: number("Thin each edge by at most this distance."),
      asOf: whole(0, "The features as this changeset left them."),
      geometry: text("For CSV: the name of the column of WKT, or two as X,Y."),
      level: text("For GML: a compliance level from L1_2D to L6_3D."),
    },
    answer: { type: "*/*" },
    // The file is made first, so that a failure has its status, and a slow client holds no connection to the database.
    handle: ({
      reply,
      params: { name },
      query: { format = "geojson", zip = format === "shp", bbox, ...given },
      jobs,
    }) =>
      new Promise<Readable>((resolve, reject) => {
        inFolder(async (folder) => {
          const file = name + (formatNamed(format).extensions[0] ?? ".gml");
          const [path, options] = [join(folder, file), { ...given, format, bbox: bbox as Box | undefined }];
          const { warnings } = await jobs.run({ kind: "export", dataset: name, input: { path, options } });
          const isZipped = zip && format !== "zip";
          if (warnings.length > 0)
            setHeader(reply, "Topostore-Warnings", [...new Set(warnings.map(({ code }) => code))].join(", "));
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
