/** New values for many features of a layer. */
import { ASSIGNMENT, TABLE_OPTIONS } from "../../commands/update/options.js";
import { invalidArgument } from "../../problems/problem.js";
import { DEED_OPTIONS, DRY_RUN_OPTIONS, NOTE_OPTIONS } from "../../requests/options/writes.js";
import { bytesOf, RETRY_HEADER, senderOf } from "../body.js";
import { DATASET_PATH } from "../openapi.js";
import { committed, JSON_TYPE, route } from "../route.js";
import { inFolder, receiveFiles } from "../uploads.js";
import { answerWith } from "./changesets.js";

const PATH = `${DATASET_PATH}/collections/{layer}`;

export const UPDATE_ROUTES = [
  route({
    id: "update",
    method: "POST",
    path: `${PATH}/update`,
    summary: "Give all features that meet a condition the same new values, in one changeset",
    role: "admin",
    query: DRY_RUN_OPTIONS,
    headers: RETRY_HEADER,
    body: { types: [JSON_TYPE], schema: "Assignment" },
    answer: committed("UpdateResult"),
    async handle(call) {
      const input = { layer: call.params.layer, body: bytesOf(call), sender: senderOf(call), options: call.query };
      return answerWith(call, await call.jobs.run({ kind: "update", dataset: call.params.name, input }));
    },
  }),
  route({
    id: "updateFromTable",
    method: "POST",
    path: `${PATH}/values`,
    summary: "Give each feature the values of its row in a CSV file, in one changeset",
    role: "admin",
    query: {
      ...TABLE_OPTIONS,
      where: ASSIGNMENT.where,
      message: NOTE_OPTIONS.message,
      ...DEED_OPTIONS,
      ...DRY_RUN_OPTIONS,
    },
    headers: RETRY_HEADER,
    body: { types: ["text/csv", "multipart/form-data"], schema: "files" },
    answer: committed("UpdateResult"),
    async handle(call) {
      const { request, params, query, jobs, settings } = call;
      const written = await inFolder(async (folder) => {
        const [values, other] = await receiveFiles(request.raw, folder, settings.maxUpload);
        if (other) throw invalidArgument("the form has more than one file", "Send one table at a time.");
        const input = { layer: params.layer, body: undefined, sender: senderOf(call), options: { ...query, values } };
        return jobs.run({ kind: "update", dataset: params.name, input });
      });
      return answerWith(call, written);
    },
  }),
];
