/** Vector tiles, and their description. */

import { crsOfSrid } from "../../catalog/crs/systems.js";
import { isEmptyBox } from "../../geometry/box.js";
import type { CrsDefinition } from "../../geometry/crs/definition.js";
import { isGeographic } from "../../geometry/crs/system.js";
import { lonLatBox } from "../../read/maps/boxes.js";
import { listCollections } from "../../read/maps/collections.js";
import { GRIDS, MERCATOR_ZOOM, nativeGrid } from "../../read/maps/tiles/grid.js";
import { choice, day, flag, names } from "../../requests/kinds.js";
import { DATASET_PATH } from "../openapi.js";
import { headerOf, route } from "../route.js";

const ellipsoidOf = ({ semiMajorAxis, inverseFlattening }: CrsDefinition): object => ({
  semiMajorAxis,
  flattening: inverseFlattening && 1 / inverseFlattening,
});

export const TILE_ROUTES = [
  route({
    id: "getTileJson",
    method: "GET",
    path: `${DATASET_PATH}/tiles`,
    summary: "TileJSON. Its member `native` describes the grid in the dataset's own coordinates",
    role: "viewer",
    answer: { schema: "TileJson" },
    handle: ({ read, extentCache, home }) =>
      read(async (session, dataset) => {
        const { name, srid, resolution } = dataset;
        const [crs, { box }] = [await crsOfSrid(session, srid), await extentCache.of(session, dataset)];
        const { half, maxZoom } = nativeGrid(crs, resolution);
        const layers = (await listCollections(session, dataset)).filter(
          ({ primitives, geometryType }) => !primitives && geometryType !== "none",
        );
        const system = await session.db
          .selectFrom("spatial_ref_sys")
          .selectAll()
          .where("srid", "=", srid)
          .executeTakeFirst();
        return {
          tilejson: "3.0.0",
          name,
          tiles: [`${home}/tiles/{z}/{x}/{y}`],
          minzoom: 0,
          maxzoom: srid ? MERCATOR_ZOOM : maxZoom,
          bounds: srid && !isEmptyBox(box) ? await lonLatBox(session, box, srid) : undefined,
          vector_layers: layers.map(({ name: id, fields }) => ({
            id,
            fields: Object.fromEntries([...fields.map((field) => [field.name, field.type]), ["key", "text"]]),
          })),
          native: {
            extent: [-half, -half, half, half],
            maxzoom: maxZoom,
            isGeographic: isGeographic(crs),
            metersPerUnit: srid && !isGeographic(crs) ? crs.definition?.unit : undefined,
            ellipsoid: isGeographic(crs) ? crs.definition && ellipsoidOf(crs.definition) : undefined,
            definition: system?.proj4text || system?.srtext || undefined,
          },
        };
      }),
  }),
  route({
    id: "getTile",
    method: "GET",
    path: `${DATASET_PATH}/tiles/{z}/{x}/{y}`,
    summary: "A Mapbox Vector Tile. `y` may end in .mvt or .pbf",
    role: "viewer",
    query: {
      grid: choice(GRIDS, "By default Web Mercator, or the native grid for local coordinates."),
      layers: names("Only these layers."),
      primitives: flag("Nodes, edges and faces in place of the layers."),
      effective: day("The registers as they stood in law on this day. Other layers are as they are now."),
    },
    answer: {
      type: "application/vnd.mapbox-vector-tile",
      otherwise: { 304: "The tile has the ETag of If-None-Match" },
    },
    async handle({ request, reply, params, query, known, tiles, jobs, metrics }) {
      const { grid = known.srid ? "mercator" : "native", layers, primitives = false, effective } = query;
      const [z, x, y] = [params.z, params.x, params.y.replace(/\.(mvt|pbf)$/, "")].map((text) =>
        /^\d+$/.test(text) ? Number(text) : -1,
      );
      const input = { address: { grid, z, x, y }, content: { layers, primitives, effective } };
      const tile = await tiles.get(known, input, () => jobs.read({ kind: "tile", dataset: known.name, input }));
      const cache = tile.wasCached ? "hit" : "miss";
      metrics.tiles.inc({ cache });
      const etag = `W/"${tile.tag}"`;
      reply.headers({
        etag,
        "cache-control": "private, no-cache",
        vary: "Accept-Encoding, Origin",
        "topostore-cache": cache,
      });
      if (headerOf(request, "if-none-match")?.includes(tile.tag)) return void reply.code(304);
      if (!/\bgzip\b(?!;\s*q=0(?![.\d]*[1-9]))/.test(headerOf(request, "accept-encoding") ?? "")) return tile.bytes;
      reply.header("content-encoding", "gzip");
      return tile.gzipped;
    },
  }),
];
