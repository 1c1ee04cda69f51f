/** An import with an idempotency key keeps its result with its changeset, and a repeat gets that. */
import { createHash } from "node:crypto";
import { basename } from "node:path";
import { findDataset } from "../../db/catalogue.js";
import type { Database } from "../../db/database.js";
import { chunksOf, type InputFile, withSibling } from "../../files/input-file.js";
import type { SourceFeature, SourceLayer } from "../../formats/source.js";
import { TopostoreError } from "../../problems/problem.js";
import { digestOf } from "../../values/digest.js";
import { findReceipt, type Receipt } from "../../write/receipts.js";
import type { ImportOptions, ImportResult } from "./options.js";

/** The files that may have others beside them, and those of the others that hold more than an index. */
const HAS_SIDECARS = /\.(shp|[ct]sv|txt|[gx]ml)(\.gz)?$/i;
const SIDECARS = [".dbf", ".prj", ".cpg", ".csvt", ".xsd", ".gfs"];

/** The options that decide what is stored. */
const DECISIVE = [
  ...["layer", "id", "encoding", "geometry", "decimal", "axisOrder", "onInvalid", "fill", "sourceSrid"],
  ...["sync", "onConflict", "keepMissing", "maxDelete", "rename", "clean", "effective", "record"],
  ...[
    "srid",
    "profile",
    "resolution",
    "tolerance",
    "z",
    "zTolerance",
    "planarity",
    "curveTolerance",
    "cover",
    "extent",
    "where",
  ],
] as const;

/** What tells a repeat from another import with the same key. */
export interface Retry {
  key: string;
  digest: string;
}

/** Takes in the sources of an import. A file counts by its name and its bytes, wherever it lies. */
export class Fingerprint {
  private readonly parts: unknown[] = [];

  constructor(private readonly key: string) {}

  addFile(file: InputFile): void {
    this.parts.push(basename(file.path), hashOf(file));
    for (const extension of HAS_SIDECARS.test(file.path) ? SIDECARS : [])
      withSibling(file, extension, (sidecar) => sidecar && this.parts.push(extension, hashOf(sidecar)));
  }

  /** Rows come in any order, so their hashes are summed. */
  addTable(layer: SourceLayer): (row: SourceFeature) => void {
    let sum = 0n;
    this.parts.push({ toJSON: () => [layer.name, layer.crs, layer.fields, sum.toString(16)] });
    return (row) => {
      sum += BigInt(`0x${digestOf(row)}`);
    };
  }

  conclude(options: ImportOptions): Retry {
    const chosen = DECISIVE.flatMap((name) => (options[name] === undefined ? [] : [name, options[name]]));
    return { key: this.key, digest: digestOf({ import: JSON.stringify(this.parts), options: chosen }) };
  }
}

function hashOf(file: InputFile): string {
  const hash = createHash("sha256");
  for (const chunk of chunksOf(file)) hash.update(chunk);
  return hash.digest("hex");
}

/** The result of the import that has committed with this key, if one has. */
export const findImport = (database: Database, dataset: string, key: string): Promise<ImportResult | null> =>
  database.read(dataset, async (session) => {
    const receipt = (await findDataset(session, dataset)) && (await findReceipt(session, key));
    return receipt?.result ? { ...JSON.parse(receipt.result), dataset } : null;
  });

/** The first result, if the receipt is that of the same import. A restored dataset may have another name. */
export function redeem({ changeset, digest, result }: Receipt, retry: Retry, dataset: string): ImportResult {
  if (result !== null && digest === retry.digest) return { ...JSON.parse(result), dataset };
  const other = result === null ? "is no import" : "imported other data, or with other options or file names";
  throw new TopostoreError(
    "idempotency-conflict",
    `changeset ${changeset} has the idempotency key "${retry.key}", but ${other}`,
    { hint: "Use a new key for each new import." },
  );
}
