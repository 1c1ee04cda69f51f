/** Datasets and their rules. Each dataset is the landing page of an OGC API. */

import { describeDataset } from "../../catalog/datasets.js";
import { describeDraft } from "../../catalog/drafts/drafts.js";
import { allDatasets, describeListed } from "../../catalog/servers/overview.js";
import { mayBe } from "../../catalog/users/rights.js";
import { isEmptyBox } from "../../geometry/box.js";
import { TopostoreError } from "../../problems/problem.js";
import { listCollections } from "../../read/maps/collections.js";
import { pick } from "../../requests/kinds.js";
import type { CreateOptions } from "../../requests/options/servers.js";
import { ADD_RULE_OPTIONS, type RuleSpec } from "../../rules/options.js";
import { bodyOf } from "../body.js";
import { fieldSchema } from "../item-schema.js";
import { DATASET_PATH, datasetDocument, OPENAPI_TYPE } from "../openapi.js";
import { collectionsUrl } from "../qgis.js";
import { type Call, JSON_TYPE, route, setHeader } from "../route.js";

const CONFORMANCE = [
  ...["core", "oas30", "geojson"].map((name) => `ogcapi-features-1/1.0/conf/${name}`),
  "ogcapi-features-2/1.0/conf/crs",
  ...["create-replace-delete", "update", "features", "optimistic-locking-etags"].map(
    (name) => `ogcapi-features-4/1.0/conf/${name}`,
  ),
  ...["schemas", "core-roles-features", "returnables-and-receivables"].map(
    (name) => `ogcapi-features-5/1.0/conf/${name}`,
  ),
].map((name) => `http://www.opengis.net/spec/${name}`);

function landingPage(call: Call<unknown>): Promise<object> {
  const { read, extentCache, home } = call;
  return read(async (session, dataset) => {
    const { box } = await extentCache.of(session, dataset);
    const links = [
      { rel: "self", href: home, type: JSON_TYPE },
      { rel: "service-desc", href: `${home}/api`, type: OPENAPI_TYPE },
      { rel: "conformance", href: `${home}/conformance`, type: JSON_TYPE },
      { rel: "data", href: collectionsUrl(call, dataset.changeset), type: JSON_TYPE },
    ];
    return {
      title: dataset.draft ? `${dataset.name}, draft ${dataset.draft.name}` : dataset.name,
      ...(await describeDataset(session, dataset)),
      draft: dataset.draft && (await describeDraft(session, dataset.draft.name)),
      bbox: isEmptyBox(box) ? null : box,
      links,
    };
  });
}

export const DATASET_ROUTES = [
  route({
    id: "getDatasets",
    method: "GET",
    path: "/datasets",
    summary: "The datasets that the caller has a role for",
    role: "viewer",
    answer: { schema: ["DatasetEntry"] },
    async handle({ database, user, root }) {
      const seen = (await allDatasets(database)).filter(({ name }) => mayBe(user, "viewer", name));
      return (await describeListed(database, seen)).map((listed) => ({
        ...listed,
        ...(listed.changeset === undefined && { unavailable: true }),
        links: [{ rel: "self", href: `${root}/datasets/${listed.name}`, type: JSON_TYPE }],
      }));
    },
  }),
  route({
    id: "getDataset",
    method: "GET",
    path: DATASET_PATH,
    summary: "The landing page, with settings, layers and counts",
    role: "viewer",
    answer: { schema: "Dataset" },
    handle: landingPage,
  }),
  route({
    id: "createDataset",
    method: "PUT",
    path: DATASET_PATH,
    summary: "Make an empty dataset",
    role: "admin",
    creates: true,
    body: { types: [JSON_TYPE], schema: "NewDataset" },
    answer: { status: 201, schema: "Dataset" },
    async handle(call) {
      await call.store.create(call.params.name, bodyOf<CreateOptions>(call));
      setHeader(call.reply, "Location", call.home);
      return landingPage(call);
    },
  }),
  route({
    id: "dropDataset",
    method: "DELETE",
    path: DATASET_PATH,
    summary: "Drop the dataset, with its history",
    role: "admin",
    answer: { status: 204 },
    handle: ({ store, params }) => store.drop(params.name),
  }),
  route({
    id: "getConformance",
    method: "GET",
    path: `${DATASET_PATH}/conformance`,
    summary: "The parts of OGC API Features that are offered",
    role: "viewer",
    answer: { schema: "Conformance" },
    handle: async () => ({ conformsTo: CONFORMANCE }),
  }),
  route({
    id: "getDatasetApi",
    method: "GET",
    path: `${DATASET_PATH}/api`,
    summary: "The dataset's part of this document, with each layer's fields",
    role: "viewer",
    answer: { type: OPENAPI_TYPE },
    handle: async ({ routes, read, home, params }) =>
      datasetDocument(
        routes,
        { name: params.name, draft: params.draft, home },
        await read(listCollections),
        fieldSchema,
      ),
  }),
  route({
    id: "getRules",
    method: "GET",
    path: `${DATASET_PATH}/rules`,
    summary: "The rules",
    role: "viewer",
    answer: { schema: ["Rule"] },
    handle: ({ dataset }) => dataset.rules(),
  }),
  route({
    id: "addRule",
    method: "POST",
    path: `${DATASET_PATH}/rules`,
    summary: "Add a rule",
    role: "admin",
    query: pick(ADD_RULE_OPTIONS, "acceptExisting", "reason"),
    body: { types: [JSON_TYPE], schema: "NewRule" },
    answer: { status: 201, schema: "AddedRule" },
    handle(call) {
      const rule = bodyOf<RuleSpec>(call);
      if (rule?.table !== undefined && !mayBe(call.user, "admin", null)) {
        throw new TopostoreError("not-allowed", "only an admin of all datasets may refer to a table of the database", {
          hint: "Have one add the rule, or keep the list in a layer of this dataset.",
        });
      }
      return call.dataset.addRule(rule, { ...call.query, author: call.user?.name });
    },
  }),
  route({
    id: "dropRule",
    method: "DELETE",
    path: `${DATASET_PATH}/rules/{rule}`,
    summary: "Drop a rule",
    role: "admin",
    answer: { status: 204 },
    handle: async ({ dataset, params }) => void (await dataset.dropRule(params.rule)),
  }),
];
