/** The collections of OGC API Features, and their schemas. */

import { crsOfSrid } from "../../catalog/crs/systems.js";
import type { Session } from "../../db/session.js";
import { type Box, isEmptyBox } from "../../geometry/box.js";
import { lonLatBox } from "../../read/maps/boxes.js";
import { type Collection, listCollections, requireCollection } from "../../read/maps/collections.js";
import type { Known } from "../../read/maps/known.js";
import { LAYER_OPTIONS } from "../../requests/options/datasets.js";
import { listRules } from "../../rules/rules.js";
import { notedBody } from "../body.js";
import { itemSchema, sampleOf } from "../item-schema.js";
import { DATASET_PATH } from "../openapi.js";
import { type Call, GEOJSON_TYPE, JSON_TYPE, route } from "../route.js";
import { offeredFor } from "../systems.js";

export const COLLECTION_PATH = `${DATASET_PATH}/collections/{layer}`;
const SCHEMA_TYPE = "application/schema+json";

async function describe(
  { extentCache, home }: Call<unknown>,
  session: Session,
  dataset: Known,
  collections: Collection[],
): Promise<object[]> {
  const extents = await extentCache.of(session, dataset);
  const { all, storage } = offeredFor(await crsOfSrid(session, dataset.srid));
  const described: object[] = [];
  for (const { name, primitives, isAdaptive, isClosed, isRegister, keyField, geometryType } of collections) {
    const own: Box | undefined = primitives ? extents.box : extents.layers.get(name)?.box;
    const box = !own || isEmptyBox(own) ? undefined : dataset.srid ? await lonLatBox(session, own, dataset.srid) : own;
    const url = `${home}/collections/${name}`;
    described.push({
      id: name,
      title: name,
      itemType: "feature",
      crs: all.map(({ uri }) => uri),
      storageCrs: storage.uri,
      ...(primitives
        ? { description: `The ${primitives} of the topology. They can only be read.` }
        : { adaptive: isAdaptive, ...(isClosed && { closed: true }), ...(geometryType !== "any" && { geometryType }) }),
      ...(isRegister && { register: true }),
      ...(keyField && { keyField }),
      extent: box && { spatial: { bbox: [box], crs: all[0].uri } },
      links: [
        { rel: "self", href: url, type: JSON_TYPE },
        { rel: "items", href: `${url}/items`, type: GEOJSON_TYPE },
        { rel: "http://www.opengis.net/def/rel/ogc/1.0/schema", href: `${url}/schema`, type: SCHEMA_TYPE },
      ],
    });
  }
  return described;
}

const describeOne = (call: Call<unknown>): Promise<object> =>
  call.read(async (session, dataset) => {
    const collection = await requireCollection(session, dataset, call.params.layer);
    return (await describe(call, session, dataset, [collection]))[0];
  });

export const COLLECTION_ROUTES = [
  route({
    id: "getCollections",
    method: "GET",
    path: `${DATASET_PATH}/collections`,
    summary: "The layers, and the nodes, edges and faces",
    role: "viewer",
    answer: { schema: "Collections" },
    handle: (call) =>
      call.read(async (session, dataset) => ({
        collections: await describe(call, session, dataset, await listCollections(session, dataset)),
        links: [{ rel: "self", href: `${call.home}/collections`, type: JSON_TYPE }],
      })),
  }),
  route({
    id: "getCollection",
    method: "GET",
    path: COLLECTION_PATH,
    summary: "One collection",
    role: "viewer",
    answer: { schema: "Collection" },
    handle: describeOne,
  }),
  route({
    id: "setLayer",
    method: "PATCH",
    path: COLLECTION_PATH,
    summary: "Make a layer adaptive, closed or a register, or not, and tie a field to its key",
    role: "admin",
    body: { types: [JSON_TYPE], schema: "LayerOptions" },
    answer: { schema: "ChangedCollection" },
    async handle(call) {
      const result = await call.dataset.setLayer(call.params.layer, notedBody(call, LAYER_OPTIONS));
      return { ...result, ...(await describeOne(call)) };
    },
  }),
  route({
    id: "getSchema",
    method: "GET",
    path: `${COLLECTION_PATH}/schema`,
    summary: "The fields and the kind of geometry, as JSON Schema",
    role: "viewer",
    answer: { type: SCHEMA_TYPE },
    handle: ({ read, params, extentCache, home }) =>
      read(async (session, dataset) => {
        const collection = await requireCollection(session, dataset, params.layer);
        const { types = [] } = (await extentCache.of(session, dataset)).layers.get(collection.name) ?? {};
        return itemSchema(
          collection,
          await sampleOf(session, collection, types),
          `${home}/collections/${collection.name}/schema`,
          await listRules(session),
        );
      }),
  }),
];
