/** New coordinates for many corners. */
import { invalidArgument } from "../../problems/problem.js";
import { CORNER_TABLE_OPTIONS } from "../../requests/options/adjust.js";
import { DEED_OPTIONS, DRY_RUN_OPTIONS, NOTE_OPTIONS } from "../../requests/options/writes.js";
import { RETRY_HEADER } from "../body.js";
import { DATASET_PATH } from "../openapi.js";
import { committed, route } from "../route.js";
import { inFolder, receiveFiles } from "../uploads.js";
import { answerWith, writeOf } from "./changesets.js";

export const ADJUSTMENT_ROUTES = [
  route({
    id: "adjust",
    method: "POST",
    path: `${DATASET_PATH}/adjust`,
    summary: "Move the corners that a CSV file lists, in one changeset",
    role: "editor",
    query: { ...CORNER_TABLE_OPTIONS, message: NOTE_OPTIONS.message, ...DEED_OPTIONS, ...DRY_RUN_OPTIONS },
    headers: RETRY_HEADER,
    body: { types: ["text/csv", "multipart/form-data"], schema: "files" },
    answer: committed("EditResult"),
    async handle(call) {
      const { request, params, query, jobs, settings } = call;
      const written = await inFolder(async (folder) => {
        const [path, other] = await receiveFiles(request.raw, folder, settings.maxUpload);
        if (other) throw invalidArgument("the form has more than one file", "Send one table at a time.");
        const { sender, options } = writeOf(call);
        const input = { path, options: { ...query, ...options, ...sender } };
        return jobs.run({ kind: "adjust", dataset: params.name, input });
      });
      return answerWith(call, written);
    },
  }),
];
