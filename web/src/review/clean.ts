/** Cleans a layer, after a preview of what each feature gains and loses. */
import type { CleanResult } from "../../../src/index.js";
import { listSome, plural } from "../../../src/problems/wording.js";
import { pick } from "../../../src/requests/kinds.js";
import { CLEAN_OPTIONS } from "../../../src/requests/options/writes.js";
import { post, type Query } from "../api.js";
import { button, fill, h, note } from "../dom.js";
import { newKey } from "../edit/deliver.js";
import type { Measurer } from "../measure.js";
import { askDeed } from "../register/deed.js";
import type { Workspace } from "../workspace.js";
import { drawCoverage, fetchCoverage } from "./coverage.js";
import { type Finding, findingOf } from "./findings.js";
import { OptionFields } from "./option-fields.js";
import { form, layerChoice, Section, verdict } from "./section.js";

const LABELS = { overlaps: "An overlap goes to", by: "First by the field", gaps: "Largest gap", where: "Only where" };

export function cleanSection(workspace: Workspace): HTMLElement {
  const section = new Section(workspace);
  const [layer, options] = [layerChoice(workspace), new OptionFields()];
  const clean = (query: Query, init?: RequestInit): Promise<CleanResult> =>
    post(`${workspace.home}/clean`, {}, query, init);
  /** Counts what would make a preview untrue. */
  let changes = 0;
  let isOffered = false;

  async function preview(): Promise<void> {
    const [query, seen] = [{ layer: layer.value, ...options.values } as Query, changes];
    isOffered = false;
    const [result, coverage] = await Promise.all([clean(query), fetchCoverage(workspace, layer.value)]);
    if (changes !== seen) return withdraw();
    isOffered = result.changes.length > 0;
    const commit = button(`Clean ${result.layer}`, () => confirm(result.layer, query), { class: "primary wide" });
    section.show(
      isOffered ? [verdict(`It would mend ${countsOf(result)}.`), commit] : verdict("There is nothing to clean."),
    );
    section.results.append(drawCoverage(section, coverage), section.list(findingsOf(result, workspace.measurer)));
  }

  async function confirm(name: string, query: Query): Promise<void> {
    const deed = workspace.layerNamed(name)?.register ? await askDeed(`Clean ${name}`) : {};
    if (deed && isOffered) await section.run("Cleaning…", () => apply({ ...query, ...deed }));
  }

  async function apply(query: Query): Promise<void> {
    isOffered = false;
    const headers = { "Idempotency-Key": newKey() };
    const result = await section.deliver((signal) => clean({ ...query, apply: true }, { headers, signal }));
    if (result.changeset === null) return section.show(verdict("There is nothing to clean."));
    const saved = `That is changeset ${result.changeset}, which History can undo.`;
    section.show(verdict(`Mended ${countsOf(result)}.`, saved), section.list(findingsOf(result, workspace.measurer)));
  }

  function withdraw(): void {
    isOffered = false;
    section.show(note("The data or the options have changed. Make a new preview."));
  }

  const onChange = (): void => {
    changes++;
    if (isOffered) withdraw();
  };
  const offer = (): void => {
    const fields = workspace.info.layers.find(({ name }) => name === layer.value)?.fields.map(({ name }) => name);
    options.offer(pick(CLEAN_OPTIONS, "overlaps", "by", "gaps", "distance", "where"), { labels: LABELS, fields });
  };
  workspace.on("change", onChange);
  section.controls.addEventListener("input", onChange);
  layer.addEventListener("change", offer);
  offer();
  fill(
    section.controls,
    form(
      () => section.run("Working it out…", preview),
      h("label", {}, "Layer", layer),
      h("details", {}, h("summary", {}, "Options"), options.element),
      h("button", { class: "wide" }, "Preview"),
    ),
  );
  return section.element;
}

const countsOf = ({ cleaned }: CleanResult): string =>
  Object.entries(cleaned)
    .flatMap(([kind, count]) => (count > 0 ? plural(count, kind.slice(0, -1)) : []))
    .join(", ");

function findingsOf({ changes, enclaves, unresolved, warnings }: CleanResult, measurer: Measurer): Finding[] {
  const changed = changes.map(({ feature, measure, before, gained, lost }): Finding => {
    const size = (value: number): string => measurer[measure](value);
    const steps = [gained > 0 && `gains ${size(gained)}`, lost > 0 && `loses ${size(lost)}`].filter(Boolean);
    const text = `${feature} ${steps.join(" and ")}, from ${size(before)} to ${size(before + gained - lost)}.`;
    return { kind: "Change", severity: "plain", text, features: [feature] };
  });
  const stays = (kind: string, text: string, location: number[], features: string[] = []): Finding => ({
    kind,
    severity: "warning",
    text,
    location,
    features,
  });
  return [
    ...changed,
    ...warnings.map((warning) => findingOf(warning)),
    ...unresolved.map(({ features, area, location }) =>
      stays("An overlap stays", `${listSome(features)} share ${measurer.area(area)}.`, location, features),
    ),
    ...enclaves.map(({ area, location }) => stays("A gap stays", `It has ${measurer.area(area)}.`, location)),
  ];
}
