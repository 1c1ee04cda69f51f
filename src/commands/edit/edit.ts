import type { Database } from "../../db/database.js";
import { TopostoreError } from "../../problems/problem.js";
import { require2d, requireStructure } from "../../profiles/profiles.js";
import type { Changeset, EditOptions, EditResult, Op, Operation } from "../../requests/changeset.js";
import { checkChangesetForm, nameOperation } from "../../requests/validate.js";
import { digestOf } from "../../values/digest.js";
import { parseReference } from "../../values/names.js";
import type { EditBuffer } from "../../write/buffer/edit-buffer.js";
import { commit } from "../../write/commit.js";
import { checkBase, featuresNamedBy } from "../../write/conflicts.js";
import { insert, remove, update } from "../../write/operations/features.js";
import { featuresAround } from "../../write/operations/free-features.js";
import type { Involved } from "../../write/storage/writer.js";
import { forecastOf, placesOf } from "./forecast.js";
import { adjust, involvedInAdjustment } from "./operations/adjust.js";
import { merge } from "./operations/merge.js";
import { moveNode, moveVertex } from "./operations/move.js";
import { addEdge, addNode, healEdges, removeEdge, removeNode, splitEdge } from "./operations/placements.js";
import { reshapeEdge } from "./operations/reshape.js";
import { split } from "./operations/split.js";
import { withoutTraverses } from "./traverses.js";

type Perform<Name extends Operation["op"]> = (buffer: EditBuffer, operation: Op<Name>) => Promise<void>;

const PERFORM: { [Name in Operation["op"]]: Perform<Name> } = {
  insert,
  update,
  delete: remove,
  split,
  merge,
  moveVertex,
  adjust,
  addNode,
  addEdge,
  moveNode,
  reshapeEdge,
  splitEdge,
  healEdges,
  removeNode,
  removeEdge,
};

const ON_PRIMITIVES: Operation["op"][] = [
  "addNode",
  "addEdge",
  "moveNode",
  "reshapeEdge",
  "splitEdge",
  "healEdges",
  "removeNode",
  "removeEdge",
];

export async function editDataset(
  database: Database,
  name: string,
  changeset: Changeset,
  options: EditOptions,
): Promise<EditResult> {
  checkChangesetForm(changeset);
  const { operations, idempotencyKey, effective, record } = changeset;
  const request = (effective ?? record) ? { operations, effective, record } : operations;
  const digest = idempotencyKey === undefined ? undefined : digestOf(request);
  const work = async (buffer: EditBuffer): Promise<void> => {
    await checkBase(buffer, changeset);
    for (const [i, operation] of operations.entries()) {
      await perform(buffer, operation, i + 1).catch((error: unknown) => {
        if (!(error instanceof TopostoreError)) throw error;
        throw new TopostoreError(error.code, `${nameOperation(i, operation.op)}: ${error.message}`, error);
      });
      await buffer.redraw();
    }
  };
  const named = {
    keys: [...new Set(operations.flatMap(keysNamedBy))].map(parseReference),
    nodes: operations.flatMap((operation) => ("node" in operation ? operation.node : [])),
    forecast: forecastOf(operations),
    places: () => placesOf(operations),
  };
  const { exceptions } = changeset;
  return commit(database, name, { kind: "edit", work, named, note: changeset, digest, exceptions }, options);
}

/** `number` is the operation's place in its changeset, from 1. */
export async function perform(buffer: EditBuffer, given: Operation, number = 1): Promise<void> {
  const operation = withoutTraverses(buffer, given, number);
  for (const reference of featuresNamedBy(operation)) guardDerived(buffer, operation, parseReference(reference).layer);
  if (operation.op === "moveVertex" || operation.op === "adjust")
    for (const layer of operation.layers ?? []) buffer.layers.refuseDerived(buffer.layers.get(layer).name);
  if (buffer.start.dataset.draft && ON_PRIMITIVES.includes(operation.op))
    requireStructure(buffer.start.dataset, "operations on nodes and edges");
  const isPlain = ["insert", "update", "delete"].includes(operation.op);
  if (!isPlain) require2d(buffer.start.dataset, "operations other than insert, update and delete");
  if ("overlap" in operation && (operation.overlap ?? "keep") !== "keep")
    require2d(buffer.start.dataset, '"take" and "yield"');
  const work = (on: EditBuffer): Promise<void> => (PERFORM[operation.op] as Perform<Operation["op"]>)(on, operation);
  return isPlain ? work(buffer) : buffer.writer.withComplex(buffer, work, () => involvedIn(buffer, operation));
}

async function involvedIn(buffer: EditBuffer, operation: Operation): Promise<Involved> {
  if (operation.op === "adjust") return involvedInAdjustment(buffer, operation);
  if (operation.op === "moveVertex") {
    const [[x, y], [toX, toY]] = [operation.at, operation.to];
    return { features: await featuresAround(buffer, [[x, y]]), exact: [[toX, toY]] };
  }
  const named = featuresNamedBy(operation);
  if (named.length === 0) requireStructure(buffer.start.dataset, "operations on nodes and edges");
  return { features: named.flatMap((reference) => buffer.find(reference)?.id ?? []) };
}

/** A derived feature may get properties of its own, and nothing else. */
function guardDerived({ layers }: EditBuffer, operation: Operation, layer: string): void {
  const grouping = (layers.has(layer) && layers.get(layer).derivation?.fields) || [];
  const isOwn =
    operation.op === "update" &&
    operation.geometry === undefined &&
    (operation.overlap ?? "keep") === "keep" &&
    !grouping.some((field) => Object.hasOwn(operation.properties ?? {}, field));
  if (!isOwn) layers.refuseDerived(layer);
}

/** The features that an operation names, and the keys that it would give. */
function keysNamedBy(operation: Operation): string[] {
  const features = featuresNamedBy(operation);
  const layer = operation.op === "insert" ? operation.layer.replace(/[/\0]|^$/g, "_") : features[0]?.split("/")[0];
  const keys =
    operation.op === "split"
      ? (operation.parts ?? []).map(({ key }) => key)
      : "key" in operation
        ? [operation.key]
        : [];
  return [...features, ...keys.flatMap((key) => (key === undefined ? [] : `${layer}/${key}`))];
}
