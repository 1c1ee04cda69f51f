import { expect } from "vitest";
import { useBrowser } from "./browser.js";
import { useStore } from "./database.js";
import { useProxy } from "./proxy.js";
import { useService } from "./service.js";

export const soon = (ask) => expect.poll(ask, { timeout: 20_000 });

/** The areas of the seeds' parcels, which are 30 m by 20 m in three rows from the south-west. */
export const NINE = Object.fromEntries(Array.from({ length: 9 }, (_, i) => [i + 1, 600]));

/** Editors on the nine parcels, behind a proxy. */
export function useClerk() {
  const db = useStore();
  const http = useService(db);
  const proxy = useProxy(http);
  const openEditor = useBrowser(http);

  async function start(...rules) {
    const { name, dataset } = await http.parcels();
    for (const rule of rules) await dataset.addRule({ rule, layers: ["parcels"] });
    const editor = await openEditor(name, { url: proxy.url });
    await editor.live();
    const { page } = editor;
    const sizes = `SELECT key, round(coalesce(ST_Area(geom), 0)::numeric, 4)::float8 AS area FROM topo_${name}.layer_parcels`;
    return {
      name,
      dataset,
      editor,
      page,
      areas: async () => Object.fromEntries((await db.rows(sizes)).map(({ key, area }) => [key, area])),
      head: async () => (await dataset.info()).changeset,
      field: (label) => page.getByLabel(label, { exact: true }),
      selected: (feature) => page.getByRole("heading", { name: feature }).waitFor(),
      async reload() {
        page.once("dialog", (question) => question.accept());
        await page.reload();
        await editor.live();
      },
    };
  }
  return { db, http, proxy, openEditor, start };
}
