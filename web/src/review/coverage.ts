/** A layer's overlaps and gaps, whether or not a rule forbids them. */
import type { AreaOverlap, Gap } from "../../../src/index.js";
import { listSome, plural } from "../../../src/problems/wording.js";
import { get } from "../api.js";
import { fill, h, note } from "../dom.js";
import type { Workspace } from "../workspace.js";
import type { Finding } from "./findings.js";
import { swatch, toGeometry } from "./highlights.js";
import { form, layerChoice, Section, verdict } from "./section.js";

export interface Coverage {
  overlaps: Finding[];
  gaps: Finding[];
}

export async function fetchCoverage(workspace: Workspace, layer: string): Promise<Coverage> {
  const { measurer } = workspace;
  const [overlaps, gaps] = await Promise.all([
    get<AreaOverlap[]>(`${workspace.home}/overlaps`, { layer }),
    workspace.isSpatial ? [] : get<Gap[]>(`${workspace.home}/gaps`, { layer, beside: true }),
  ]);
  const placed = ({ features = [], location, geometry }: Gap) =>
    ({ severity: "warning", features, location: location.slice(0, 2), geometry: toGeometry(geometry) }) as const;
  const shared = ({ area, volume }: AreaOverlap): string =>
    volume ? measurer.figures({ volume })[0][1] : measurer.area(area);
  return {
    overlaps: overlaps.map((overlap) => ({
      ...placed(overlap),
      kind: "Overlap",
      severity: "error",
      text: `${overlap.features.join(" and ")} share ${shared(overlap)}.`,
    })),
    gaps: gaps.map((gap) => ({
      ...placed(gap),
      kind: "Gap",
      text: `${measurer.area(gap.area)} beside ${listSome(gap.features ?? [], 4)}.`,
    })),
  };
}

/** Returns the legend. */
export function drawCoverage({ highlights }: Section, { overlaps, gaps }: Coverage): HTMLElement {
  const geometriesOf = (findings: Finding[]) => findings.map(({ geometry }) => geometry);
  highlights.draw("overlap", geometriesOf(overlaps));
  highlights.draw("gap", geometriesOf(gaps));
  const counts = [swatch("overlap"), plural(overlaps.length, "overlap"), swatch("gap"), plural(gaps.length, "gap")];
  return h("p", { class: "tones" }, counts);
}

export function coverageSection(workspace: Workspace): HTMLElement {
  const section = new Section(workspace);
  const layer = layerChoice(workspace);
  const stale = h("div", { role: "status" });
  const find = async (): Promise<void> => {
    const name = layer.value;
    fill(stale);
    const coverage = await fetchCoverage(workspace, name);
    const all = [...coverage.overlaps, ...coverage.gaps];
    section.show(verdict(all.length > 0 ? `In ${name}` : `There is no overlap or gap in ${name}.`), stale);
    if (all.length > 0) section.results.append(drawCoverage(section, coverage), section.list(all));
  };
  workspace.on("change", () => fill(stale, note("The dataset has changed since this was made.")));
  const start = h("button", { class: "wide" }, "Show overlaps and gaps");
  fill(
    section.controls,
    form(() => section.run("Searching…", find), h("label", {}, "Layer", layer), start),
  );
  return section.element;
}
