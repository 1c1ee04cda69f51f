/** Reading and saving single features. */

import { knownCrs } from "../../catalog/crs/systems.js";
import { grantsFor, hasLayer, writerOf } from "../../catalog/users/rights.js";
import type { Box } from "../../geometry/box.js";
import { type Crs, isGeographic } from "../../geometry/crs/system.js";
import { verticalDatumOf } from "../../geometry/crs/vertical.js";
import { invalidArgument, TopostoreError } from "../../problems/problem.js";
import { type Collection, requireCollection } from "../../read/maps/collections.js";
import type { ItemQuery, Page } from "../../read/maps/items.js";
import { moment, numbers, text, whole } from "../../requests/kinds.js";
import { HEIGHT_OPTIONS } from "../../requests/options/datasets.js";
import { DEED_OPTIONS, type DeedOptions } from "../../requests/options/writes.js";
import { bytesOf, RETRY_HEADER, senderOf } from "../body.js";
import { readDatetime } from "../datetime.js";
import { type PageQuery, type Reader, spellingFor } from "../jobs/page.js";
import { matchedVersions } from "../preconditions.js";
import { isQgis, itemOf, sightOf } from "../qgis.js";
import { type Call, GEOJSON_TYPE, headerOf, JSON_TYPE, type Route, route, searchOf, setHeader } from "../route.js";
import type { Save } from "../saves/save.js";
import { chooseSystem } from "../systems.js";
import { COLLECTION_PATH } from "./collections.js";

const [ITEMS_PATH, ITEM_PATH] = [`${COLLECTION_PATH}/items`, `${COLLECTION_PATH}/items/{key}`];
const [DEFAULT_LIMIT, MAX_LIMIT] = [100, 10_000];
const PATCH_TYPE = "application/merge-patch+json";

const crs = text("The URI of the coordinate system to answer in. By default CRS84.");
const asOf = moment("As this changeset left it, or as it was at this time. Such an item has no version.");
const datetime = text(
  "A register as it stood in law on this day. An interval adds those that were retired in it. In other layers all items match.",
);
const SAVE_OPTIONS = { ...HEIGHT_OPTIONS, ...DEED_OPTIONS };
const limit = whole(1, "The most items on a page.");
const CRS_HEADER = { "Content-Crs": "The URI of the geometry's coordinate system. By default CRS84." };
const MATCH_HEADER = { "If-Match": "The feature's ETag. If it has changed since, the answer is 412." };

type Asked = Omit<PageQuery, "axes" | "area"> & {
  crs?: string;
  datetime?: string;
  bbox?: number[];
  "bbox-crs"?: string;
};

const readerOf = (call: Call<unknown>): Reader => ({ known: call.known, isQgis: isQgis(call), sight: sightOf(call) });

async function read(call: Call<unknown>, asked: Asked): Promise<Page & { changeset: number }> {
  const { reply, params, known, database, jobs } = call;
  const own = await knownCrs(database, known.srid);
  const axes = chooseSystem(own, asked.crs);
  const area = asked.bbox && areaOf(asked.bbox, own, asked["bbox-crs"]);
  const days = asked.datetime === undefined ? undefined : readDatetime(asked.datetime);
  // The page may show a later changeset. To take it for the earlier one can refuse a save, but lets none overwrite.
  if (params.client && asked.key === undefined && asked.after === undefined && asked.asOf === undefined && !days)
    call.qgisReads.note(call, { changeset: known.changeset, box: area?.srid === known.srid ? area.box : undefined });
  const input = { layer: params.layer, query: { ...asked, axes, area, days }, reader: readerOf(call) };
  const page = await jobs.read({ kind: "page", dataset: known.name, input });
  setHeader(reply, "Content-Crs", `<${axes.uri}>`);
  const datum = known.vertical_datum ?? verticalDatumOf(own);
  if (datum) setHeader(reply, "Topostore-Vertical-Datum", encodeURIComponent(datum));
  return page;
}

/** The heights of a box of six numbers are passed over. */
function areaOf(given: number[], own: Crs, system: string | undefined): ItemQuery["area"] {
  const { srid, isSwapped } = chooseSystem(own, system);
  const [a, b, c, d] = given.length === 6 ? [given[0], given[1], given[3], given[4]] : given;
  const box: Box = isSwapped ? [b, a, d, c] : [a, b, c, d];
  const isInDegrees = srid === 4326 || (srid === own.srid && isGeographic(own));
  if (box[1] <= box[3] && (box[0] <= box[2] || isInDegrees) && box.every((value) => Math.abs(value) < 1e15))
    return { box, srid };
  throw invalidArgument(`${given} is not a box`, "Give its lower corner, and then its upper one.");
}

async function save(
  call: Call<unknown>,
  action: Save["action"],
  { effective, record, ...options }: Pick<Save, "sameHeights"> & DeedOptions,
): Promise<unknown> {
  const { request, reply, database, known, params, jobs } = call;
  const { layer, client } = params;
  const stated = headerOf(request, "content-crs");
  const { srid, isSwapped } = chooseSystem(await knownCrs(database, known.srid), stated);
  const target: Save = { ...options, action, layer, axes: { srid, isSwapped, isStated: stated !== undefined } };
  if (action !== "create") Object.assign(target, itemOf(call), { versions: matchedVersions(request) });
  if (client || isQgis(call)) Object.assign(target, { isFromQgis: true, sight: sightOf(call) });
  const input = {
    target,
    id: params.key,
    body: bytesOf(call),
    sender: senderOf(call),
    options: {},
    deed: { effective, record },
  };
  const saved = await jobs.write({ kind: "save", dataset: known.name, input }).catch(async (error: unknown) => {
    if (error instanceof TopostoreError && error.code === "unknown-layer") refuseWrite(call, await collectionOf(call));
    if (client && error instanceof TopostoreError && error.code === "version-conflict")
      call.qgisReads.expectReload(call);
    throw error;
  });
  if (action !== "delete" && saved.version) setHeader(reply, "ETag", `"${saved.version}"`);
  if (saved.changeset) setHeader(reply, "Topostore-Changeset", String(saved.changeset));
  if (action !== "create") return undefined;
  // QGIS takes the new feature's id from here. One that was sent again may have a history.
  const idOf = client
    ? await call.read((session, dataset) => spellingFor(readerOf(call), { session, dataset, layer })([saved.key]))
    : encodeURIComponent;
  setHeader(reply, "Location", `${call.home}/collections/${layer}/items/${idOf(saved.key)}`);
  return { id: saved.key, version: saved.version };
}

const collectionOf = (call: Call<unknown>): Promise<Collection> =>
  call.read((session, dataset) => requireCollection(session, dataset, call.params.layer));

function refuseWrite({ reply }: Call<unknown>, { primitives }: Collection): never {
  setHeader(reply, "Allow", "GET, HEAD, OPTIONS");
  throw new TopostoreError("method-refused", `${primitives} can only be read here`, {
    hint: "A changeset has the operations on nodes and edges.",
  });
}

/** QGIS offers to edit only if this says so. */
function optionsRoute(id: string, path: string, writes: (collection: Collection) => string[]): Route {
  return route({
    id,
    path,
    method: "OPTIONS",
    summary: "The methods that the caller may use",
    role: "viewer",
    takesOthers: true,
    async handle(call) {
      const collection = await collectionOf(call);
      const { user, params } = call;
      const mayEdit =
        !user || grantsFor(user.grants, params.name, writerOf(call.known)).some((one) => hasLayer(one, params.layer));
      const allowed = mayEdit && !collection.primitives ? writes(collection) : [];
      setHeader(call.reply, "Allow", ["GET", "HEAD", "OPTIONS", ...allowed].join(", "));
      if (allowed.includes("PATCH")) setHeader(call.reply, "Accept-Patch", PATCH_TYPE);
    },
  });
}

export const ITEM_ROUTES = [
  route({
    id: "getItems",
    method: "GET",
    path: ITEMS_PATH,
    summary: "A page of items. Any other parameter names a field, and the value that it must have",
    role: "viewer",
    query: {
      limit: Object.assign(limit, { advertised: { default: DEFAULT_LIMIT, maximum: MAX_LIMIT } }),
      after: whole(0, "The cursor, as the link to the next page has it."),
      bbox: numbers([4, 6], "Only items that meet this box."),
      "bbox-crs": text("The URI of the box's coordinate system. By default CRS84."),
      crs,
      asOf,
      where: text("A condition on fields, such as: use = 'road' AND width > 5"),
      datetime,
    },
    takesOthers: true,
    answer: { type: GEOJSON_TYPE, schema: "Features" },
    async handle(call) {
      const { query, others, request, home, params } = call;
      const most = Math.min(query.limit ?? DEFAULT_LIMIT, MAX_LIMIT);
      const { items, next, matched, changeset } = await read(call, { ...query, limit: most, equal: others });
      const search = searchOf(request);
      const link = (rel: string): object => ({
        rel,
        type: GEOJSON_TYPE,
        href: `${home}/collections/${params.layer}/items${search.size > 0 ? `?${search}` : ""}`,
      });
      const links = [link("self")];
      if (query.asOf !== undefined) search.set("asOf", String(changeset));
      search.set("after", String(next));
      if (next !== undefined) links.push(link("next"));
      const head = {
        type: "FeatureCollection",
        numberMatched: matched,
        numberReturned: items.length,
        changeset,
        links,
      };
      return `${JSON.stringify(head).slice(0, -1)},"features":[${items.map(({ json }) => json).join(",\n")}]}`;
    },
  }),
  route({
    id: "getItem",
    method: "GET",
    path: ITEM_PATH,
    summary: "One item, with its version as the ETag",
    role: "viewer",
    query: { crs, asOf, datetime },
    answer: { type: GEOJSON_TYPE, schema: "Feature" },
    async handle(call) {
      const { layer } = call.params;
      const { key } = itemOf(call);
      const [item] = (await read(call, { ...call.query, limit: 1, key })).items;
      if (!item)
        throw new TopostoreError("unknown-feature", `there is no feature ${layer}/${key}`, {
          subjects: [`${layer}/${key}`],
        });
      if (item.version) setHeader(call.reply, "ETag", `"${item.version}"`);
      const collection = `${call.home}/collections/${layer}`;
      const links = [
        { rel: "self", href: `${collection}/items/${encodeURIComponent(call.params.key)}`, type: GEOJSON_TYPE },
        { rel: "collection", href: collection, type: JSON_TYPE },
      ];
      return `${item.json.slice(0, -1)},"links":${JSON.stringify(links)}}`;
    },
  }),
  route({
    id: "createItem",
    method: "POST",
    path: ITEMS_PATH,
    summary: "Make a feature. Its id, if it has one, is its key",
    role: "editor",
    headers: { ...CRS_HEADER, ...RETRY_HEADER },
    body: { types: [GEOJSON_TYPE, JSON_TYPE], schema: "Feature" },
    answer: { status: 201, schema: "Feature" },
    query: SAVE_OPTIONS,
    handle: (call) => save(call, "create", call.query),
  }),
  route({
    id: "replaceItem",
    method: "PUT",
    path: ITEM_PATH,
    summary: "Replace a feature's geometry and properties",
    role: "editor",
    headers: { ...CRS_HEADER, ...MATCH_HEADER, ...RETRY_HEADER },
    body: { types: [GEOJSON_TYPE, JSON_TYPE], schema: "Feature" },
    answer: { status: 204 },
    query: SAVE_OPTIONS,
    handle: (call) => save(call, "replace", call.query),
  }),
  route({
    id: "patchItem",
    method: "PATCH",
    path: ITEM_PATH,
    summary: "Change a feature's geometry or some of its properties",
    role: "editor",
    headers: { ...CRS_HEADER, ...MATCH_HEADER, ...RETRY_HEADER },
    body: { types: [PATCH_TYPE, JSON_TYPE], schema: "Feature" },
    answer: { status: 204 },
    query: SAVE_OPTIONS,
    handle: (call) => save(call, "patch", call.query),
  }),
  route({
    id: "deleteItem",
    method: "DELETE",
    path: ITEM_PATH,
    summary: "Delete a feature",
    role: "editor",
    headers: { ...MATCH_HEADER, ...RETRY_HEADER },
    answer: { status: 204 },
    query: DEED_OPTIONS,
    handle: (call) => save(call, "delete", call.query),
  }),
  optionsRoute("itemsOptions", ITEMS_PATH, ({ isDerived }) => (isDerived ? [] : ["POST"])),
  optionsRoute("itemOptions", ITEM_PATH, ({ isDerived }) => (isDerived ? ["PATCH"] : ["PUT", "PATCH", "DELETE"])),
];
