/** Files that are dropped on the page, or chosen, go into a dataset. */
import type { ImportResult } from "../../../src/index.js";
import { listSome } from "../../../src/problems/wording.js";
import { post, problemOf } from "../api.js";
import { button, fill, h, note } from "../dom.js";
import { sentenceOf } from "../words.js";
import { showReport } from "./import-report.js";

export interface Importing {
  /** Whether the user may make a dataset. Any other chooses among those that there are. */
  mayCreate: boolean;
  datasets: string[];
  /** The dataset that is open. */
  current?: string;
  onImported(result: ImportResult): unknown;
}

/** Takes drops anywhere on the page, and returns a button for choosing files. */
export function importButton(importing: Importing): HTMLElement {
  const hover = (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", event.type === "dragover");
    if (event.type === "drop") openDialog([...event.dataTransfer.files], importing);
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
    .replace(/--(source-)?srid( N)?/g, "“EPSG code”")
    .replace(/--layer/g, "“Layer”")
    .replace(/--no-id/g, "“Number the features”")
    .replace(/--id( FIELD)?/g, "“Key property”")
    .replace(/--geometry/g, "“Geometry columns”");

function openDialog(files: File[], { mayCreate, datasets, current, onImported }: Importing): void {
  if (files.length === 0) return;
  const field = (label: string, name: string, placeholder: string, pattern?: string): HTMLElement =>
    h("label", {}, label, h("input", { name, placeholder, pattern }));
  const dataset = mayCreate
    ? h("input", {
        value: current ?? nameFor(files[0]),
        required: true,
        pattern: "[a-z0-9_]{1,50}",
        title: "Lower-case letters, digits and _",
        oninput: () => tell(),
      })
    : h(
        "select",
        {},
        datasets.map((name) => h("option", { selected: name === current }, name)),
      );
  const [effect, trouble] = [note(), h("div", { role: "alert" })];
  const tell = (): void =>
    fill(
      effect,
      datasets.includes(dataset.value)
        ? `The features are added to it.${mayCreate ? " Another name makes a new dataset." : ""}`
        : "A new dataset is made.",
    );
  const start = h("button", { class: "primary", autofocus: true }, "Import");
  const options = h(
    "details",
    {},
    h("summary", {}, "Options"),
    field("Layer", "layer", "The file's name", "[a-z0-9_]{1,50}"),
    field("EPSG code", "sourceSrid", "What the file says. 0 is local coordinates", "\\d+"),
    field("Key property", "id", "The file's own ids"),
    field("Geometry columns", "geometry", "For CSV, such as X,Y"),
    h(
      "label",
      { class: "check" },
      h("input", { type: "checkbox", name: "noId", value: "true" }),
      "Number the features",
    ),
  );
  const onsubmit = async (event: Event): Promise<void> => {
    event.preventDefault();
    const body = new FormData();
    for (const file of files) body.append("file", file);
    const query = Object.fromEntries([...new FormData(form)].filter(([, value]) => value !== "")) as Record<
      string,
      string
    >;
    Object.assign(start, { disabled: true, textContent: "Importing…" });
    try {
      showReport(dialog, await post<ImportResult>(`datasets/${dataset.value}/import`, body, query), onImported);
    } catch (error) {
      const problem = problemOf(error);
      fill(trouble, h("p", { class: "refused" }, sentenceOf(problem)), note(withBoxes(problem.hint ?? "")));
      Object.assign(start, { disabled: false, textContent: "Import" });
      options.open ||= /--/.test(problem.hint ?? "");
    }
  };
  const form = h(
    "form",
    { onsubmit },
    h(
      "h2",
      {},
      `Import ${listSome(
        files.map(({ name }) => name),
        3,
      )}`,
    ),
    h("label", {}, "Dataset", dataset),
    effect,
    options,
    trouble,
    h(
      "div",
      { class: "actions" },
      start,
      button("Cancel", () => dialog.close()),
    ),
  );
  const dialog: HTMLDialogElement = h("dialog", { class: "card", onclose: () => dialog.remove() }, form);
  tell();
  document.body.append(dialog);
  dialog.showModal();
}
