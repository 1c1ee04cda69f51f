/** Checks files against a profile, with no database. */

import type { Readable } from "node:stream";
import type { InputFile } from "../files/input-file.js";
import { findLevel, type Level } from "../formats/gml/levels.js";
import type { SourceFeature, SourceLayer } from "../formats/source.js";
import { CoordinateCheck, needsSpace } from "../geometry/coordinates.js";
import { parseCrs, WGS84 } from "../geometry/crs/definition.js";
import { LOCAL } from "../geometry/crs/system.js";
import { CurveBook } from "../geometry/curves/curve-book.js";
import { explainCurve } from "../geometry/curves/explain.js";
import { STRIDES } from "../geometry/curves/segment.js";
import { drawInSpace } from "../geometry/curves/spatial.js";
import { type Path, type Position, type Shape, ShapeError } from "../geometry/shape.js";
import { definedShape, LINE, ShapeList } from "../geometry/shape-list.js";
import { bodyOf } from "../geometry/space/body.js";
import { Intake } from "../intake/intake.js";
import { assignKeys, type KeyedFeature, type KeyedPortion } from "../intake/keys.js";
import { sortIntoLayers } from "../intake/layering.js";
import { liesWithin, type Source } from "../intake/source.js";
import { joinCurves, prepareCurves } from "../kernel/curves/prepare.js";
import { asProblem, invalidArgument, type Problem, problem, TopostoreError } from "../problems/problem.js";
import { listSome } from "../problems/wording.js";
import { findProfile, PROFILES, type Profile } from "../profiles/profiles.js";
import { checkSpace, coverageOf, newSettings } from "../profiles/settings.js";
import { checked } from "../requests/check.js";
import { CHECK_OPTIONS, type CheckOptions } from "../requests/options/datasets.js";
import { referenceTo } from "../values/names.js";
import { FileJudge } from "./file-judge.js";
import type { Verdict } from "./gml/judge.js";
import { SpaceFileJudge } from "./space-file-judge.js";

export interface CheckResult {
  /** Whether there is no finding. */
  ok: boolean;
  /** The one that was asked for. Else the highest level of DGIWG-113 that is met, or null if none is. */
  profile: string | null;
  /** Of GML that was tested at a compliance level, that level. */
  level?: string;
  /** Of charts, the publications whose geometric checks were run: S-58, S-158 or both. */
  checks?: string[];
  features: number;
  findings: Problem[];
  warnings: Problem[];
  /** If no profile was asked for: all that are met, and what stands in the way of the next level. */
  met?: string[];
  next?: { profile: string; findings: Problem[] };
}

const OF_PRIMITIVES =
  /^(curve-not-simple|nodes-coincide|node-on-edge|edges-cross|primitives-intersect|(faces|solids)-overlap)$/;

/** Where a circle or a spline ends, its control points do not say. */
const isOpen = (xy: Path): boolean =>
  (xy[0] !== xy.at(-2) || xy[1] !== xy.at(-1)) &&
  !xy.segments?.some(({ interpolation }) => interpolation !== "linear" && !STRIDES[interpolation]);

/** An import closes rings without a word, so they are looked at before it does. */
class WatchfulIntake extends Intake {
  /** By source, and by a feature's place in that, the last vertex of each ring that does not close. */
  readonly looseEnds = new Map<Source, Map<number, Position[]>>();
  /** Of the GML files that have a compliance level. */
  readonly verdicts: (Verdict & { level: Level })[] = [];
  /** Of the other GML files, what their features do not show. */
  readonly beyondFeatures: Problem[] = [];
  /** The files whose own primitives were tested. */
  readonly structured = new Set<string>();

  constructor(
    private readonly checking: CheckOptions,
    private readonly level: Level | undefined,
    private readonly profile: Profile | undefined,
  ) {
    super({ ...checking, onInvalid: "fail" });
  }

  /** GML that is not tested at a level is also judged by its features, as any file is. */
  async takesGml(file: InputFile): Promise<boolean> {
    const judge = new (await import("./gml/judge.js")).GmlJudge(file, this.checking, bookOf);
    const level = this.profile ? undefined : (this.level ?? judge.declaredLevel());
    if (level) this.verdicts.push({ level, ...(await judge.atLevel(level)) });
    else if (this.profile) {
      const { findings, hasPrimitives } = await judge.atProfile(this.profile);
      for (const found of findings) this.beyondFeatures.push(found);
      if (hasPrimitives) this.structured.add(file.path);
    } else {
      this.beyondFeatures.push(...(await judge.validate()));
      const message = `no schema beside ${file.path} declares a compliance level, so only its features were judged`;
      this.warn(problem("schema-absent", message, { hint: "For the tests of DGIWG-113, pass --level." }));
    }
    return level !== undefined;
  }

  override openLayer(layer: SourceLayer): (feature: SourceFeature) => void {
    const add = super.openLayer(layer);
    const source = this.sources[this.sources.length - 1];
    const looseEnds = new Map<number, Position[]>();
    this.looseEnds.set(source, looseEnds);
    return (feature) => {
      const open = feature.shape?.polygons.flat().filter(isOpen) ?? [];
      if (open.length > 0)
        looseEnds.set(
          source.count,
          open.map((xy) => xy.slice(-2) as Position),
        );
      add(feature);
    };
  }
}

export async function checkFiles(files: readonly (string | Readable)[], options: CheckOptions): Promise<CheckResult> {
  checked(options, CHECK_OPTIONS);
  const asked = options.profile === undefined ? undefined : findProfile(options.profile);
  const coverage = coverageOf(asked ?? findProfile("s100-3b"), options);
  if (asked && options.level !== undefined)
    throw invalidArgument(
      "a check has either a profile or a level",
      "Pass --level for GML's own tests, else --profile.",
    );
  const level = options.level === undefined ? undefined : findLevel(options.level);
  const intake = new WatchfulIntake(options, level, asked);
  try {
    await intake.read(files);
    const charts = intake.chartsAlone();
    if (charts) {
      const { checkCharts, deliverCharts } = await import("./chart/check.js");
      if (!asked && !level) return checkCharts(charts, intake.warnings);
      intake.fill(() => deliverCharts(charts, intake));
    }
    return judgeRead(intake, options, asked, coverage);
  } finally {
    intake.close();
  }
}

function judgeRead(
  intake: WatchfulIntake,
  options: CheckOptions,
  asked: Profile | undefined,
  coverage: ReturnType<typeof coverageOf>,
): CheckResult {
  if (intake.verdicts.length > 0 || options.level !== undefined) return resultOf(intake);
  const { warnings } = intake;
  const layers = sortIntoLayers(intake.sources, options.layer, warnings);
  const absent = [...coverage.cover, coverage.extent].find(
    (name) => name && !layers.some((layer) => layer.name === name),
  );
  if (absent) {
    throw new TopostoreError("unknown-layer", `there is no layer "${absent}"`, {
      hint: `The layers are: ${listSome(layers.map(({ name }) => name))}.`,
    });
  }
  const sources = layers.flatMap((layer) => layer.sources);
  const space = asked?.space ?? (sources.some(({ hasPolyhedra }) => hasPolyhedra) ? 3 : 2);
  const book = bookFor(intake, space);
  const { shapes, names, flaws } = screen(intake, assignKeys(layers, options.id, warnings), space, book);
  checkSpace(asked ?? findProfile(`L1.${space}D.0d`), { planarity: options.planarity });
  const judge =
    space === 3 ? new SpaceFileJudge(shapes, names, book, options.planarity) : new FileJudge(shapes, names, coverage);
  const result = { features: sources.reduce((sum, { count }) => sum + count, 0), warnings };
  if (asked) {
    // Features may cross and overlap where their file shares primitives that do not (DGIWG-113 Annex G).
    const isShared = intake.structured.size === 1 && sources.every(({ layer }) => intake.structured.has(layer.file));
    const findings = flaws.concat(judge.judge(asked).filter(({ code }) => !isShared || !OF_PRIMITIVES.test(code)));
    return { ok: findings.length === 0, profile: asked.name, ...result, findings };
  }
  const candidates = PROFILES.filter((profile) => profile.space === space);
  const met = candidates
    .filter((profile) => flaws.length === 0 && judge.judge(profile, true).length === 0)
    .map(({ name }) => name);
  const hasSolids = [...shapes.polyhedra.keys()].some((s) => bodyOf(shapes.get(s) as Shape, true).solids.length > 0);
  const dimension = hasSolids
    ? 3
    : shapes.role.view().reduce((most, role) => Math.max(most, role > LINE ? 2 : role), 0);
  const levels = candidates.filter((profile) => profile.standard === "DGIWG-113" && profile.dimension === dimension);
  const next = levels.find(({ name }) => !met.includes(name));
  return {
    ok: flaws.length === 0,
    profile: levels.findLast(({ name }) => met.includes(name))?.name ?? null,
    ...result,
    findings: flaws,
    met,
    ...(next && flaws.length === 0 && { next: { profile: next.name, findings: judge.judge(next) } }),
  };
}

/** Each GML file is tested on its own. The level of several is the lowest. */
function resultOf({ verdicts, sources }: WatchfulIntake): CheckResult {
  if (sources.length > 0)
    throw invalidArgument(
      `${sources[0].layer.file} is not GML with a compliance level`,
      "Check it on its own, or judge the features of all files with --profile.",
    );
  const [{ level }] = verdicts.toSorted((a, b) => a.level.number - b.level.number);
  const findings = verdicts.flatMap((verdict) => verdict.findings);
  return {
    ok: findings.length === 0,
    profile: `L${level.number}.${level.space}D.${level.space}d`,
    level: level.name,
    features: verdicts.reduce((sum, { features }) => sum + features, 0),
    findings,
    warnings: verdicts.flatMap(({ warnings }) => warnings),
  };
}

/** Finds what no profile allows, and leaves out the features that cannot be judged any further. */
function screen(
  intake: WatchfulIntake,
  portions: Iterable<KeyedPortion>,
  space: number,
  book: CurveBook,
): { shapes: ShapeList; names: string[]; flaws: Problem[] } {
  const screened = {
    shapes: new ShapeList(),
    names: [] as string[],
    flaws: [...intake.beyondFeatures, ...mixedSystems(intake)],
  };
  const check = new CoordinateCheck(LOCAL);
  for (const { feature, first, shapes } of eachIn(portions)) {
    const name = referenceTo(feature);
    const fault = check.findFault(shapes.coordinates(feature.shape));
    if (fault) {
      screened.flaws.push(problem(fault.code, `${name} ${fault.message}`, { ...fault, subjects: [name] }));
      continue;
    }
    if (space === 2 && shapes.polyhedra.get(feature.shape)?.length) {
      screened.flaws.push({
        ...needsSpace(name, [name]).toJSON(),
        message: `${name} is a solid or a polyhedral surface, and the profile is 2D`,
      });
      continue;
    }
    for (const location of intake.looseEnds.get(feature.source)?.get(first + feature.shape) ?? []) {
      const details = { subjects: [name], location, hint: "Repeat its first vertex at its end." };
      screened.flaws.push(problem("ring-not-closed", `${name} has a ring that does not close`, details));
    }
    for (const xy of shapes.get(feature.shape)?.lines.filter(({ length, segments }) => length === 2 && !segments) ?? [])
      screened.flaws.push(
        problem("geometry-malformed", `${name} has a line of only one position`, {
          subjects: [name],
          location: [xy[0], xy[1]],
        }),
      );
    try {
      const defined = definedShape(shapes, feature.shape);
      screened.shapes.add(
        defined ? (space === 2 ? prepareCurves : drawInSpace)(defined, book) : shapes.get(feature.shape),
      );
      screened.names.push(name);
    } catch (error) {
      if (!(error instanceof ShapeError)) throw error;
      screened.flaws.push(asProblem(explainCurve(error, name, [name])));
    }
  }
  return { ...screened, shapes: space === 2 ? joinCurves(screened.shapes, book) : screened.shapes };
}

function* eachIn(portions: Iterable<KeyedPortion>): Generator<KeyedPortion & { feature: KeyedFeature }> {
  for (const portion of portions) for (const feature of portion.features) yield { ...portion, feature };
}

/** Without a database, a file is either in the plane, or in degrees, which count as those of WGS 84. */
function bookFor({ sources }: Intake, space: number): CurveBook {
  const isLabelled = sources.every(({ layer: { crs } }) =>
    "code" in crs
      ? crs.code >= 4000 && crs.code < 5000
      : crs.kind === "wkt" && parseCrs(crs.text)?.kind === "geographic",
  );
  const hasCurves = sources.some(({ interpolations }) => interpolations.size > 0);
  return bookOf((hasCurves || space === 3) && isLabelled && liesWithin(sources, 360, 90));
}

function bookOf(isInDegrees: boolean): CurveBook {
  const crs = { ...LOCAL, definition: isInDegrees ? parseCrs(WGS84) : undefined };
  return new CurveBook(crs.definition, newSettings(crs, {}));
}

/** Without a database, only codes can be told apart. */
function mixedSystems({ sources }: Intake): Problem[] {
  const coded = sources.flatMap(({ layer: { file, crs } }) => ("code" in crs ? [{ file, code: crs.code }] : []));
  const odd = coded.find(({ code }) => code !== coded[0].code);
  if (!odd) return [];
  const message = `${coded[0].file} is in the system ${coded[0].code}, and ${odd.file} in ${odd.code}`;
  return [problem("crs-mismatch", message, { hint: "Check files of one system together." })];
}
