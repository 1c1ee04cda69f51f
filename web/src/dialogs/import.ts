/** Files that are dropped on the page, or chosen, go into a dataset. */

import { NUMBERED } from "../../../src/formats/chart/names.js";
import type { ImportResult, Problem } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import { LayerChoice } from "../access/layer-choice.js";
import { problemOf, type Query } from "../api.js";
import { button, fill, h, note, toast } from "../dom.js";
import { homeOf } from "../drafts/place.js";
import { sentenceOf } from "../words.js";
import { Delivery, SYNC_LABELS } from "./delivery.js";
import { droppedFiles } from "./dropped.js";
import { showReport } from "./import-report.js";
import { concludeEarlier, upload } from "./upload.js";

export interface Importing {
  /** Whether the user may make a dataset. Any other chooses among those that there are. */
  mayCreate: boolean;
  datasets: string[];
  /** Undefined if the user may import into any layer of that dataset. */
  layersOf(dataset: string): string[] | undefined;
  /** The dataset that is open. */
  current?: string;
  /** The draft of that dataset which takes the files. */
  draft?: string;
  onImported(result: ImportResult): unknown;
}

const TOO_LATE = "It was too late to cancel: the import was already complete.";

/** Takes drops anywhere on the page, and returns a button for choosing files. */
export function importButton(importing: Importing): HTMLElement {
  void tellOfEarlier(importing);
  const hover = async (event: DragEvent): Promise<void> => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type !== "drop" || document.querySelector("dialog[open]")) return;
    const files = await droppedFiles(event.dataTransfer);
    if (files.length === 0) toast("That folder has no files of its own. Drop the files themselves.", "trouble");
    openDialog(files, importing);
  };
  for (const type of ["dragover", "dragleave", "drop"] as const) document.addEventListener(type, hover);
  const onchange = (): void => {
    openDialog([...(chooser.files ?? [])], importing);
    chooser.value = "";
  };
  const chooser = h("input", { type: "file", multiple: true, hidden: true, onchange });
  return h(
    "div",
    {},
    button("Import a file…", () => chooser.click(), { class: "wide" }),
    chooser,
  );
}

async function tellOfEarlier({ onImported }: Importing): Promise<void> {
  const result = await concludeEarlier();
  if (result === null) toast("The reload has stopped your import. Nothing was imported.", "trouble");
  if (!result) return;
  toast(`Your import was complete before the reload: ${result.dataset} has it.`, "trouble");
  onImported(result);
}

const nameFor = ({ name }: File): string =>
  name
    .replace(/\..*/, "")
    .normalize("NFKD")
    .toLowerCase()
    .replace(/\p{M}/gu, "")
    .replace(/[^a-z0-9]+/g, "_")
    .replace(/^_|_$/g, "")
    .slice(0, 50) || "dataset";

/** The library's hints name flags of the command line. These have a box here. */
const withBoxes = (hint: string): string =>
  hint
    .replace(/^Make one with "topostore draft create.*/, "Start one in the tab Drafts, and import the file there.")
    .replace(/--(source-)?srid( N)?/g, "“EPSG code”")
    .replace(/--z none/g, "“Leave out heights”")
    .replace(/--layer/g, "“Layer”")
    .replace(/--no-id/g, "“Number the features”")
    .replace(/--id( FIELD)?/g, "“Key property”")
    .replace(/--geometry/g, "“Geometry columns”")
    .replace(/--([a-z-]+)/g, (flag, name: string) => {
      const option = name.replace(/-(\w)/, (_dash, letter: string) => letter.toUpperCase());
      return option in SYNC_LABELS ? `“${SYNC_LABELS[option as keyof typeof SYNC_LABELS]}”` : flag;
    });

function openDialog(files: File[], { mayCreate, datasets, layersOf, current, draft, onImported }: Importing): void {
  if (files.length === 0) return;
  const field = (label: string, name: string, placeholder: string, pattern?: string): HTMLElement =>
    h("label", {}, label, h("input", { name, placeholder, pattern }));
  const check = (label: string, name: string, value: string): HTMLElement =>
    h("label", { class: "check" }, h("input", { type: "checkbox", name, value }), label);
  const dataset = mayCreate
    ? h("input", {
        value: current ?? nameFor(files[0]),
        required: true,
        pattern: "[a-z0-9_]{1,50}",
        title: "Lower-case letters, digits and _",
      })
    : h(
        "select",
        {},
        datasets.map((name) => h("option", { selected: name === current }, name)),
      );
  const [effect, trouble] = [note(), h("div", { role: "alert" })];
  const delivery = new Delivery(files.some(({ name }) => NUMBERED.test(name)));
  const layer = new LayerChoice(field("Layer", "layer", "The file's name", "[a-z0-9_]{1,50}"));
  /** The label of the button, once the user has seen what this very import would do. */
  let agreed: string | undefined;
  const tell = (): void => {
    const exists = datasets.includes(dataset.value);
    const added = `The features are added to ${draft ? `its draft ${draft}` : "it"}.${mayCreate ? " Another name makes a new dataset." : ""}`;
    delivery.element.hidden = !exists;
    layer.limitTo(layersOf(dataset.value));
    const synced = "Only what the supplier has changed is taken, and edits made here are kept.";
    fill(effect, delivery.isSync ? synced : exists ? added : "A new dataset is made.");
    if (agreed) fill(trouble);
    agreed = undefined;
    if (!stopping) start.textContent = "Import";
  };
  const start = h("button", { class: "primary", autofocus: true }, "Import");
  const options = h(
    "details",
    {},
    h("summary", {}, "Options"),
    layer.free,
    field("EPSG code", "sourceSrid", "What the file says. 0 is local coordinates", "\\d+"),
    field("Key property", "id", "The file's own ids"),
    field("Geometry columns", "geometry", "For CSV, such as X,Y"),
    check("Number the features", "noId", "true"),
    check("Leave out heights", "z", "none"),
  );
  /** Set while the import is under way. */
  let stopping: AbortController | undefined;
  const cancel = (): void => (stopping ? stopping.abort() : dialog.close());
  // The dialog stays until it is known what became of the import.
  const oncancel = (event: Event): void => {
    if (stopping) event.preventDefault();
    stopping?.abort();
  };
  const onclose = (): void => (stopping ? dialog.showModal() : dialog.remove());
  const readQuery = (): Query => ({
    ...Object.fromEntries([...new FormData(form)].flatMap(([name, value]) => (value ? [[name, String(value)]] : []))),
    ...delivery.query,
  });
  const mayGoOn = async (signal: AbortSignal): Promise<boolean> => {
    const asked = (): string => JSON.stringify([dataset.value, readQuery()]);
    const before = asked();
    const forecast = await delivery
      .forecast(homeOf({ dataset: dataset.value, draft }), files, readQuery(), signal)
      .catch((error: unknown) => (signal.aborted ? undefined : Promise.reject(error)));
    if (signal.aborted) cancelled();
    if (signal.aborted || asked() !== before) return false;
    agreed = forecast?.yes;
    fill(trouble, forecast?.content);
    return !forecast;
  };
  const cancelled = (): void => {
    stopping = undefined;
    dialog.close();
    toast("Cancelled. Nothing was imported.");
  };
  const run = async (signal: AbortSignal): Promise<void> => {
    if (!agreed && datasets.includes(dataset.value) && !(await mayGoOn(signal))) return;
    agreed = undefined;
    const deed = draft ? {} : await delivery.askDeed();
    if (!deed) return;
    const query = { ...readQuery(), ...deed };
    let wasInDoubt = false;
    const onDoubt = (): void => {
      wasInDoubt = true;
      fill(trouble, note(signal.aborted ? "Cancelling…" : "There was no answer. Finding out whether it was imported…"));
    };
    const result = await upload(homeOf({ dataset: dataset.value, draft }), files, query, { signal, onDoubt });
    stopping = undefined;
    if (result) {
      if (wasInDoubt) toast(signal.aborted ? TOO_LATE : "The answer was lost, but it was imported, once.", "trouble");
      showReport(dialog, result, onImported);
    } else if (signal.aborted) cancelled();
    else fill(trouble, h("p", { class: "refused" }, "The connection broke, and nothing was imported. Try again."));
  };
  const refuse = (problem: Problem): void => {
    const findings = (problem.findings ?? []).map((finding) => h("li", {}, sentenceOf(finding)));
    const list = findings.length > 1 && h("ul", { class: "losses note", tabindex: "0" }, findings);
    fill(trouble, h("p", { class: "refused" }, sentenceOf(problem)), list, note(withBoxes(problem.hint ?? "")));
    delivery.reveal(withBoxes(problem.hint ?? ""));
    options.open ||= /--/.test(problem.hint ?? "");
  };
  const onsubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    if (stopping) return;
    stopping = new AbortController();
    fill(trouble);
    Object.assign(start, { ariaDisabled: "true", textContent: "Importing…" });
    await run(stopping.signal).catch((error: unknown) => refuse(problemOf(error)));
    stopping = undefined;
    Object.assign(start, { ariaDisabled: null, textContent: agreed ?? "Import" });
    start.scrollIntoView({ block: "nearest" });
  };
  const form = h(
    "form",
    { onsubmit, oninput: tell },
    h(
      "h2",
      {},
      `Import ${listSome(
        files.map(({ name }) => name),
        3,
      )}`,
    ),
    h("label", {}, "Dataset", dataset),
    layer.limited,
    effect,
    delivery.element,
    options,
    trouble,
    h("div", { class: "actions" }, start, button("Cancel", cancel)),
  );
  const dialog: HTMLDialogElement = h("dialog", { class: "card", "aria-label": "Import", oncancel, onclose }, form);
  tell();
  document.body.append(dialog);
  dialog.showModal();
}
