/**
 * What each QGIS client has read of a layer since it last reloaded.
 *
 * QGIS does not say that it has reloaded. But until it does, it asks for no box that lies within an earlier one.
 * A wrong guess lets no save overwrite what an id protects: it shows a feature twice, or asks for one more reload.
 */
import { LRUCache } from "lru-cache";
import type { Box } from "../geometry/box.js";
import { type Call, cookieOf, setHeader } from "./route.js";
import type { Read } from "./saves/sight.js";

const COOKIE = "qgis_reads";
/** A cookie may have 4 kB. */
const [MOST_READS, MOST_IN_COOKIE] = [250, 40];
const MOST_CLIENTS = 2000;

interface Log {
  /** It rises with each change, and so tells which of two copies is the later. */
  revision: number;
  /** Set once the client has been told to reload. */
  isSpent: boolean;
  reads: readonly Read[];
}

/** A cookie takes a log to other instances. Each keeps a copy too, since a script without an event loop sends cookies late. */
export class QgisReads {
  private readonly logs = new LRUCache<string, Log>({ max: MOST_CLIENTS });

  of(call: Call<unknown>): readonly Read[] {
    return this.logOf(call).reads;
  }

  note(call: Call<unknown>, read: Read): void {
    const { revision, isSpent, reads } = this.logOf(call);
    const hasReloaded = isSpent || reads.some(({ box }) => covers(box, read.box));
    this.keep(call, { revision: revision + 1, isSpent: false, reads: [...(hasReloaded ? [] : reads), read] });
  }

  expectReload(call: Call<unknown>): void {
    const { revision, reads } = this.logOf(call);
    this.keep(call, { revision: revision + 1, isSpent: true, reads });
  }

  private logOf(call: Call<unknown>): Log {
    const [kept, sent] = [this.logs.get(scopeOf(call)), fromCookie(cookieOf(call.request, COOKIE) ?? "")];
    return kept && kept.revision >= sent.revision ? kept : sent;
  }

  private keep(call: Call<unknown>, log: Log): void {
    this.logs.set(scopeOf(call), { ...log, reads: log.reads.slice(-MOST_READS) });
    setHeader(call.reply, "Set-Cookie", `${toCookie(log)}; Path=${scopeOf(call)}; HttpOnly`);
  }
}

const scopeOf = ({ home, params }: Call<unknown>): string => new URL(`${home}/collections/${params.layer}`).pathname;

/** No box means everything. */
const covers = (outer?: Box, inner?: Box): boolean =>
  !outer || (!!inner && outer[0] <= inner[0] && outer[1] <= inner[1] && inner[2] <= outer[2] && inner[3] <= outer[3]);

function toCookie({ revision, isSpent, reads }: Log): string {
  const rows = reads.slice(-MOST_IN_COOKIE).map(({ changeset, box = [] }) => [changeset, ...box]);
  return `${COOKIE}=${[[revision, Number(isSpent)], ...rows].map((row) => row.join(":")).join("|")}`;
}

/** A cookie that is missing or malformed is an empty log. */
function fromCookie(value: string): Log {
  const rows = value.split("|").map((row) => row.split(":").map(Number));
  const isSound = rows.every((row) => Number.isSafeInteger(row[0]) && row.every(Number.isFinite));
  const [[revision, isSpent], ...reads] = isSound ? rows : [[0, 0]];
  return {
    revision,
    isSpent: isSpent === 1,
    reads: reads.map(([changeset, ...box]) => ({ changeset, box: box.length === 4 ? (box as Box) : undefined })),
  };
}
