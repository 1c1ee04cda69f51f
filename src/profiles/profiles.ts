/** The profiles, as data. */
import { INTERPOLATIONS } from "../geometry/curves/segment.js";
import { TopostoreError } from "../problems/problem.js";

const MEANINGS = {
  dimension: "no feature has a higher dimension than the profile",
  "one-primitive": "a feature is one point, one curve or one surface",
  "one-segment": "a curve has one segment, and so one interpolation",
  "simple-curves": "no curve crosses or touches itself",
  "valid-surfaces": "rings are simple, and holes lie inside their surface and touch other rings at points only",
  "valid-solids": "shells are closed, 2-manifold, facing out and apart, and cavities lie inside",
  "disjoint-curves": "points and curves meet only at their ends, and each is there once",
  "disjoint-surfaces": "surfaces do not overlap",
  "disjoint-solids": "solids do not overlap, and no line or face passes through a face",
  boundaries: "the boundary of every primitive is in the complex",
  links: "every boundary and coboundary link exists",
  partition: "every bounded face, or in 3D every enclosed space, belongs to a feature",
  cover: "the areas of the cover layers neither overlap nor leave gaps",
};

export type ConstraintName = keyof typeof MEANINGS;

export interface Profile {
  name: string;
  standard: string;
  summary: string;
  /** A free dataset stores each feature's own geometry, and a structured one shared primitives. */
  storage: "free" | "structured";
  /** Of the coordinates. 2 includes 2½D. */
  space: number;
  /** Of the highest primitive. */
  dimension: number;
  /** Whether an area may be a closed loop of curves, though there are no surfaces. */
  areasAsLoops: boolean;
  /** The interpolations that the standard allows. */
  curves: string[];
  constraints: { name: ConstraintName; clause: string; meaning: string }[];
}

type Clauses = Partial<Record<ConstraintName, string>>;

function define(
  facts: Omit<Profile, "space" | "constraints" | "areasAsLoops"> & Partial<Profile>,
  clauses: Clauses,
): Profile {
  const { name, standard, summary, storage, space = 2, dimension, areasAsLoops = false, curves } = facts;
  const highest = areasAsLoops ? 2 : dimension;
  const applies = (constraint: ConstraintName): boolean =>
    constraint === "dimension"
      ? highest < space
      : highest >=
        (/solids$/.test(constraint)
          ? 3
          : /surfaces$/.test(constraint)
            ? 2
            : /^(simple-curves|one-segment)$/.test(constraint)
              ? 1
              : 0);
  const constraints = (Object.entries(clauses) as [ConstraintName, string][])
    .filter(([constraint]) => applies(constraint))
    .map(([constraint, clause]) => ({ name: constraint, clause, meaning: MEANINGS[constraint] }));
  return {
    name,
    standard,
    summary,
    storage,
    space,
    dimension,
    areasAsLoops,
    curves: dimension > 0 ? curves : [],
    constraints,
  };
}

const DGIWG_CURVES = ["linear", "geodesic", "circularArc3Points"];

/** Each level of DGIWG-113 has the constraints of those before it too. */
const LEVELS: [summary: string, adds: Clauses][] = [
  ["free geometry", { dimension: "DGIWG-113 6.1" }],
  ["no self-intersection", { "simple-curves": "DGIWG-100 C7", "valid-surfaces": "DGIWG-100 C10" }],
  ["primitives are disjoint and shared", { "disjoint-curves": "DGIWG-100 C19", "disjoint-surfaces": "DGIWG-100 C18" }],
  ["a geometric complex", { boundaries: "DGIWG-100 C16" }],
  ["full topology", { links: "DGIWG-113 S26" }],
  ["partitioned space", { partition: "DGIWG-113 S30" }],
];

function atLevel(level: number, dimension: number, naming: Partial<Profile> = {}, more: Clauses = {}): Profile {
  const clauses: Clauses = Object.assign({}, ...LEVELS.slice(0, level).map(([, adds]) => adds), more);
  const facts = { name: `L${level}.2D.${dimension}d`, standard: "DGIWG-113", summary: LEVELS[level - 1][0] };
  return define(
    { ...facts, storage: level < 3 ? "free" : "structured", dimension, curves: DGIWG_CURVES, ...naming },
    clauses,
  );
}

/** What each level adds in space. */
const SPACE_LEVELS: Clauses[] = [
  { dimension: "DGIWG-113 6.3" },
  { "simple-curves": "DGIWG-113 S4", "valid-surfaces": "DGIWG-113 S4", "valid-solids": "DGIWG-113 S4" },
  { "disjoint-curves": "DGIWG-113 S5", "disjoint-surfaces": "DGIWG-113 S5", "disjoint-solids": "DGIWG-113 S5" },
  { boundaries: "DGIWG-113 S16" },
  { links: "DGIWG-113 S26" },
  { partition: "DGIWG-113 S31" },
];

function inSpace(level: number, dimension: number): Profile {
  const naming = { name: `L${level}.3D.${dimension}d`, space: 3 };
  return atLevel(level, dimension, naming, Object.assign({}, ...SPACE_LEVELS.slice(0, level)));
}

const DGIWG_100 = Object.entries({ collection: 2, complex: 4, topology: 5 }).flatMap(([kind, level], i) =>
  ["curve", "surface"].map((primitive, j) => {
    const clause = `DGIWG-100 B.2.${2 * i + j + 1}`;
    const summary = `as L${level}.2D.${j + 1}d, with one segment to a curve`;
    const naming = { name: `dgiwg100-${primitive}-${kind}`, standard: "DGIWG-100", summary };
    return atLevel(level, j + 1, naming, { dimension: clause, "one-segment": clause });
  }),
);

function s100(level: string, summary: string, clauses: Clauses): Profile {
  const hasSurfaces = level.startsWith("3");
  const storage = level.endsWith("b") ? "structured" : "free";
  const facts = { standard: "IHO S-100 Part 7", dimension: hasSurfaces ? 2 : 1, areasAsLoops: !hasSurfaces };
  return define({ name: `s100-${level}`, summary, storage, curves: INTERPOLATIONS, ...facts }, clauses);
}

const S100_2A = { "simple-curves": "S-100 7-4.3.2", "valid-surfaces": "S-100 7-4.3.2" };
const S100_2B = { ...S100_2A, "disjoint-curves": "S-100 7-4.3.3", boundaries: "S-100 7-4.3.3" };

export const PROFILES: readonly Profile[] = [
  ...[1, 2, 3, 4, 5].flatMap((level) => [0, 1, 2].map((dimension) => atLevel(level, dimension))),
  atLevel(6, 2),
  ...[1, 2, 3, 4, 5].flatMap((level) => [0, 1, 2, 3].map((dimension) => inSpace(level, dimension))),
  inSpace(6, 3),
  ...DGIWG_100,
  s100("1", "points, curves and loops, unconstrained", {}),
  s100("2a", "simple curves and valid loops", S100_2A),
  s100("2b", "2a as a geometric complex", S100_2B),
  s100("3a", "2a with surfaces", S100_2A),
  s100("3b", "2b with surfaces that cover without overlap or gap", { ...S100_2B, cover: "S-100 7-4.3.5" }),
  define(
    {
      name: "iso19137",
      standard: "ISO 19137",
      summary: "the core profile: one straight primitive to a feature",
      storage: "free",
      dimension: 2,
      curves: ["linear"],
    },
    { "one-primitive": "ISO 19137", "valid-surfaces": "ISO 19137" },
  ),
];

export const DEFAULT_PROFILE = "L5.2D.2d";
export const DEFAULT_SPACE_PROFILE = "L5.3D.3d";

const BY_NAME = new Map(PROFILES.map((profile) => [profile.name.toLowerCase(), profile]));

export function findProfile(name: string): Profile {
  const profile = BY_NAME.get(name.toLowerCase());
  if (profile) return profile;
  const alike = PROFILES.filter((known) => name !== "" && known.name.toLowerCase().includes(name.toLowerCase()));
  const choices =
    alike.length > 0
      ? `Choose one of: ${alike.map((known) => known.name).join(", ")}.`
      : `The default is ${DEFAULT_PROFILE}.`;
  throw new TopostoreError("unknown-profile", `"${name}" is not a profile that topostore can enforce`, {
    hint: `${choices} "topostore profiles" lists them all.`,
  });
}

/** The clause of a constraint, if the profile has it. */
export const clauseOf = (profile: Profile, constraint: ConstraintName): string | undefined =>
  profile.constraints.find(({ name }) => name === constraint)?.clause;

/** The highest level of DGIWG-113 whose constraints a profile has. */
export function levelOf(profile: Profile): number {
  if (profile.standard === "DGIWG-113") return Number(profile.name[1]);
  // The first constraint that a level adds is the one that holds in every dimension above 0.
  const isMet = ([, adds]: (typeof LEVELS)[number]): boolean =>
    profile.constraints.some(({ name }) => name === Object.keys(adds)[0]);
  return Math.max(1, LEVELS.findLastIndex(isMet) + 1);
}

export const is3d = (dataset: { profile: string }): boolean => findProfile(dataset.profile).space === 3;

/** `what` is plural. */
export function require2d(dataset: { name: string; profile: string }, what: string): void {
  if (!is3d(dataset)) return;
  throw new TopostoreError(
    "needs-plane",
    `${what} are for 2D datasets, and "${dataset.name}" has the profile ${dataset.profile}`,
    {
      hint: "docs/reference/solids.md lists what a 3D dataset can do.",
    },
  );
}

export function require3d(dataset: { name: string; profile: string }, what: string): void {
  if (is3d(dataset)) return;
  throw new TopostoreError(
    "needs-space",
    `${what} are for 3D datasets, and "${dataset.name}" has the profile ${dataset.profile}`,
    {
      hint: `Import the data into a dataset with a 3D profile, such as ${DEFAULT_SPACE_PROFILE}.`,
    },
  );
}

export function requirePlanar(dataset: { name: string; profile: string }, what: string): void {
  require2d(dataset, what);
  requireStructure(dataset, what);
}

/** `what` is plural, and needs nodes, edges and faces. */
export function requireStructure(dataset: { name: string; profile: string; draft?: object }, what: string): void {
  if (dataset.draft)
    throw new TopostoreError("needs-structure", `${what} need stored primitives, and a draft has only features`, {
      hint: "In a draft, name features, and move a corner with moveVertex. Nodes, edges and faces follow when it is merged.",
    });
  if (findProfile(dataset.profile).storage === "structured") return;
  throw new TopostoreError(
    "needs-structure",
    `${what} need a structured dataset, and "${dataset.name}" has the free profile ${dataset.profile}`,
    {
      hint: `Structure it with: topostore promote ${dataset.name} --profile ${is3d(dataset) ? DEFAULT_SPACE_PROFILE : DEFAULT_PROFILE}`,
    },
  );
}
