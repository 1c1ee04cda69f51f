/** What grants add up to. */
import { type Caller, type Rights, ROLES, type Role } from "../../requests/options/users.js";

const rankOf = (role: Role | "none"): number => ROLES.indexOf(role as Role);

export const includesRole = (held: Role | "none", needed: Role): boolean =>
  rankOf(held) >= rankOf(needed) && !(held === "editor" && needed === "reviewer");

export const isLimited = ({ layers, area }: Rights): boolean => layers !== null || area !== null;

/** The highest role first, and of those the one that holds most widely. */
export const strongestFirst = <Held extends Rights>(grants: readonly Held[]): Held[] =>
  grants.toSorted(
    (a, b) =>
      rankOf(b.role) - rankOf(a.role) ||
      Number(a.dataset !== null) - Number(b.dataset !== null) ||
      Number(isLimited(a)) - Number(isLimited(b)),
  );

/** Those that give a role on a dataset. With null, on all datasets, and with undefined, on any. */
export const grantsFor = <Held extends Rights>(
  grants: readonly Held[],
  dataset: string | null | undefined,
  role: Role = "viewer",
): Held[] =>
  grants.filter(
    (one) => includesRole(one.role, role) && (one.dataset === null || dataset === undefined || one.dataset === dataset),
  );

/** The highest, whatever layers and area it is for. */
export const roleOn = (grants: readonly Rights[], dataset: string | null | undefined): Role | "none" =>
  strongestFirst(grantsFor(grants, dataset))[0]?.role ?? "none";

/** As `grantsFor`. Where there is no caller, everything is allowed. */
export const mayBe = (caller: Caller | null | undefined, role: Role, dataset: string | null | undefined): boolean =>
  !caller || grantsFor(caller.grants, dataset, role).length > 0;

export const hasLayer = ({ layers }: Rights, layer: string | null): boolean =>
  layers === null || (layer !== null && layers.includes(layer));

/** Whether `held` gives all that `wanted` does. */
export const includesRights = (held: Rights, wanted: Rights): boolean =>
  grantsFor([held], wanted.dataset, wanted.role).length > 0 &&
  (wanted.layers ?? [null]).every((layer) => hasLayer(held, layer)) &&
  (held.areaId === null || held.areaId === wanted.areaId);

/** Such as "editor of cadastre (parcels, roads; in districts/north)". */
export function describeRights({ role, dataset, layers, area, lapsed }: Rights & { lapsed?: true }): string {
  const limits = [layers?.join(", "), area && `in ${area}${lapsed ? ", which is gone" : ""}`].filter(Boolean);
  return `${role} of ${dataset ?? "all datasets"}${limits.length > 0 ? ` (${limits.join("; ")})` : ""}`;
}

/** The least role that may write a dataset, or a draft of it. */
export const writerOf = ({ draft }: { draft?: object }): Role => (draft ? "contributor" : "editor");
