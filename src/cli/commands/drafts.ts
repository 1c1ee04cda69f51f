/** draft create, list, discard and views */
import type { Command } from "commander";
import type { DraftInfo, DraftListOptions, DraftOptions } from "../../index.js";
import { DRAFT_DEED, DRAFT_LIST_OPTIONS, DRAFT_OPTIONS } from "../../requests/options/drafts.js";
import type { Commands } from "../catalogue.js";
import type { Context } from "../context.js";
import { withOptions } from "../options.js";
import { formatTable } from "../text.js";
import { addReview } from "./review.js";

export function define({ draft }: Commands, context: Context): void {
  const named = (verb: string, description: string): Command =>
    withOptions(draft.command(verb), DRAFT_OPTIONS).description(description).argument("<dataset>").argument("<name>");

  withOptions(named("create", "start a draft from the dataset as it is now"), DRAFT_DEED).action(
    (dataset: string, name: string, options: DraftOptions) =>
      context.withDataset(dataset, async (opened) => {
        const info = await (await opened.createDraft(name, options)).info();
        return {
          json: info,
          text: `Made the draft ${name}, from changeset ${info.base}. Edit it with --draft ${name}.`,
        };
      }),
  );

  withOptions(draft.command("list"), DRAFT_LIST_OPTIONS)
    .description("list a dataset's drafts")
    .argument("<dataset>")
    .action((dataset: string, options: DraftListOptions) =>
      context.withDataset(dataset, async (opened) => {
        const drafts = await opened.drafts(options);
        return { json: drafts, text: drafts.length > 0 ? describeDrafts(drafts) : "There are no drafts." };
      }),
    );

  named("views", "make a view of each layer, through which SQL can edit the draft").action(
    (dataset: string, name: string, options: DraftOptions) =>
      context.withDataset(dataset, async (opened) => {
        const views = await opened.draft(name).views(options);
        const rows = views.map(({ layer, view }) => [layer, view]);
        return {
          json: views,
          text: rows.length > 0 ? formatTable(["layer", "view"], rows) : "The draft has no layers.",
        };
      }),
  );

  addReview(draft, context);

  named("discard", "throw a draft's changes away permanently").action(
    (dataset: string, name: string, options: DraftOptions) =>
      context.withDataset(dataset, async (opened) => ({
        json: await opened.draft(name).discard(options),
        text: `Discarded the draft ${name}.`,
      })),
  );
}

const describeDrafts = (drafts: DraftInfo[]): string =>
  formatTable(
    ["name", "status", "base", "features", "authors", "made", "message"],
    drafts.map(({ name, status, base, features, author, authors, time, message, effective, review }) => [
      name,
      status === "approved" && effective
        ? `approved for ${effective}${review.at(-1)?.action === "fail" ? ", but refused" : ""}`
        : status,
      base,
      features,
      [...new Set([author, ...authors])].join(", "),
      `${time.slice(0, 19)}Z`,
      message,
    ]),
  );
