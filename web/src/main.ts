import "ol/ol.css";
import "./styles/base.css";
import "./styles/panels.css";
import "./styles/map.css";
import "./styles/find.css";
import "./styles/work.css";
import { mayBe, roleOn } from "../../src/catalog/users/rights.js";
import type { ImportResult } from "../../src/index.js";
import logo from "../icon.svg";
import { grantedLayers } from "./access/layer-choice.js";
import { signIn, signOut } from "./access/sign-in.js";
import { get, problemOf } from "./api.js";
import { mayLeave } from "./dialogs/ask.js";
import { importButton } from "./dialogs/import.js";
import { button, h, iconButton, note, toast } from "./dom.js";
import { showMissing } from "./drafts/ended.js";
import { travel } from "./drafts/place.js";
import { openEditor } from "./editor.js";
import { sentenceOf } from "./words.js";

addEventListener("unhandledrejection", ({ reason }) => toast(sentenceOf(problemOf(reason)), "trouble"));

async function go(dataset: string): Promise<void> {
  if (await mayLeave(editor?.work, `Discard it and open ${dataset}`)) travel({ dataset });
}

/** The picker shows the dataset that is open, until another one is. */
function choose(): Promise<void> {
  const wanted = chooser.value;
  chooser.value = current ?? "";
  return go(wanted);
}

async function leave(): Promise<void> {
  if (await mayLeave(editor?.work, "Discard it and sign out")) await signOut();
}

/** The page then offers nothing but a way out. */
async function unlessMissing(error: unknown): Promise<never> {
  if (!draft || !/^(unknown-|invalid-|draft-closed)/.test(problemOf(error).code)) throw error;
  await showMissing(current, draft, caller.name);
  return new Promise(() => undefined);
}

const caller = await signIn();
const listed = await get<{ name: string; unavailable?: true }[]>("datasets");
const datasets = listed.flatMap(({ name, unavailable }) => (unavailable ? [] : name));
const address = new URLSearchParams(location.search);
const asked = address.get("dataset");
const current = datasets.find((name) => name === asked) ?? datasets[0];
if (listed.some(({ name, unavailable }) => unavailable && name === asked))
  toast(`The server of “${asked}” does not answer. Try again later.`, "trouble");
else if (asked && asked !== current) toast(`There is no dataset “${asked}” that you may see.`, "trouble");
if (asked !== current && current) history.replaceState(null, "", `?dataset=${current}`);
const draft = (asked === current && address.get("draft")) || undefined;
document.title = [draft && `Draft ${draft}`, current, "topostore"].filter(Boolean).join(" · ");
const editor =
  current === undefined ? undefined : await openEditor(caller, { dataset: current, draft }).catch(unlessMissing);

const onImported = (result: ImportResult): unknown =>
  result.dataset === current ? editor?.onImported(result) : go(result.dataset);
const known = caller.name === null ? null : { name: caller.name, grants: caller.grants };
const writer = draft ? "contributor" : "editor";
// From a draft, files go only into that draft.
const mayCreate = !draft && mayBe(known, "admin", null);
const editable = (draft ? [current] : datasets).filter((name) => mayBe(known, writer, name));
const layersOf = (dataset: string): string[] | undefined => grantedLayers(caller.grants, dataset, writer);
const mayImport = mayCreate || editable.includes(current);
const importing = mayImport && importButton({ mayCreate, datasets: editable, layersOf, current, draft, onImported });
const brand = h("h1", {}, h("img", { src: logo, alt: "" }), "topostore");
const chooser: HTMLSelectElement = h(
  "select",
  { "aria-label": "Dataset", onchange: () => choose() },
  datasets.map((name) => h("option", { selected: name === current }, name)),
);
const user =
  caller.name !== null &&
  h("span", {}, `${caller.name} · ${roleOn(caller.grants, current)} `, button("Sign out", leave, { class: "link" }));

const folding = iconButton("fold", "Fold the panel", () =>
  document.querySelector(".sidebar")?.classList.toggle("folded"),
);

document.body.append(
  editor
    ? h(
        "nav",
        { class: "sidebar card" },
        h("header", {}, brand, editor.status, folding),
        chooser,
        editor.badge,
        editor.search,
        editor.panels,
        h("footer", {}, importing, user),
      )
    : h(
        "div",
        { class: "welcome card" },
        brand,
        h("h2", {}, importing ? "Drop a file here to begin" : "There is no dataset for you yet"),
        importing && note("GeoPackage, a shapefile's parts or a zip, GeoJSON, FlatGeobuf, TopoJSON, GML or CSV."),
        h("footer", {}, importing, user),
      ),
);
