/** Users and their grants. An admin of one dataset sees and changes only the grants for that. */
import type { User } from "../../catalog/users/accounts.js";
import { datasetNamed } from "../../catalog/users/grants.js";
import { grantsFor, mayBe, roleOn, strongestFirst } from "../../catalog/users/rights.js";
import { TopostoreError } from "../../problems/problem.js";
import { readOutlines } from "../../read/maps/outlines.js";
import { checked } from "../../requests/check.js";
import { type Fields, type Given, pick } from "../../requests/kinds.js";
import { type PersonOptions, USER_LOG_OPTIONS, USER_REVOKE_OPTIONS } from "../../requests/options/users.js";
import { bodyOf, bytesOf } from "../body.js";
import { DATASET_PATH } from "../openapi.js";
import { type Call, JSON_TYPE, route } from "../route.js";
import { NEW_GRANT, NEW_TOKEN, NEW_USER } from "../schemas/users.js";

const USER_PATH = "/users/{user}";
const MOST_ENTRIES = 10_000;

const membersOf = <Members extends Fields>(call: Call<unknown>, members: Members): Given<Members> =>
  checked(bytesOf(call) ? bodyOf<object>(call) : {}, members) as Given<Members>;

/** With null, of all datasets. */
function requireAdmin({ user }: Call<unknown>, dataset: string | null): void {
  if (mayBe(user, "admin", dataset)) return;
  throw new TopostoreError(
    "not-allowed",
    `this needs an admin of ${dataset === null ? "all datasets" : "that dataset"}`,
    {
      hint: "Name a dataset of which you are an admin, or have such an admin do it.",
    },
  );
}

function seenBy<Seen extends User>({ user }: Call<unknown>, seen: Seen): Seen {
  const grants = seen.grants.filter(({ dataset }) => mayBe(user, "admin", dataset));
  return { ...seen, role: grants[0]?.role ?? "none", dataset: grants[0]?.dataset ?? null, grants };
}

/** The library's hint lists users whom the caller may not see. */
const withoutNames = (error: unknown): never => {
  if (!(error instanceof TopostoreError) || error.code !== "unknown-user") throw error;
  throw new TopostoreError(error.code, error.message, { hint: "/users lists them." });
};

export const USER_ROUTES = [
  route({
    id: "getRights",
    method: "GET",
    path: `${DATASET_PATH}/rights`,
    summary: "The caller's own grants on the dataset, with the outlines of their areas in the dataset's coordinates",
    role: "viewer",
    answer: { schema: "Rights" },
    async handle({ user, params, read }) {
      if (!user) return { name: null, role: "admin", grants: [] };
      const grants = strongestFirst(grantsFor(user.grants, params.name));
      const outlines = await read((session) => readOutlines(session, grants));
      return {
        name: user.name,
        role: roleOn(grants, params.name),
        grants: grants.map((grant) => ({ ...grant, outline: outlines.get(grant.areaId) ?? null })),
      };
    },
  }),
  route({
    id: "getUsers",
    method: "GET",
    path: "/users",
    summary: "The users, people and groups, with their grants",
    role: "admin",
    answer: { schema: ["User"] },
    handle: async (call) =>
      (await call.store.users())
        .map((user) => seenBy(call, user))
        .filter(({ grants }) => grants.length > 0 || mayBe(call.user, "admin", null)),
  }),
  route({
    id: "addUser",
    method: "POST",
    path: "/users",
    summary: "Add a user, whose token only this answer has, or with `issuer` and `subject` a person",
    role: "admin",
    body: { types: [JSON_TYPE], schema: "NewUser" },
    answer: { status: 201, schema: "User" },
    handle(call) {
      const { name, ...options } = membersOf(call, NEW_USER);
      requireAdmin(call, options.dataset ?? null);
      if ((options.issuer ?? options.subject) === undefined) return call.store.addUser(name, options);
      // A person's name and expiry hold also for what their groups may do on other datasets.
      requireAdmin(call, null);
      return call.store.addPerson(name, options as PersonOptions);
    },
  }),
  route({
    id: "rotateUser",
    method: "POST",
    path: `${USER_PATH}/rotate`,
    summary: "Replace a user's token. It needs an admin of all datasets",
    role: "admin",
    body: { types: [JSON_TYPE], schema: "NewToken", isOptional: true },
    answer: { schema: "User" },
    handle(call) {
      requireAdmin(call, null);
      return call.store.rotateUser(call.params.user, membersOf(call, NEW_TOKEN));
    },
  }),
  route({
    id: "grantUser",
    method: "POST",
    path: `${USER_PATH}/grants`,
    summary: "Give a grant to a user, a person or `group:NAME`",
    role: "admin",
    body: { types: [JSON_TYPE], schema: "NewGrant" },
    answer: { status: 201, schema: "User" },
    async handle(call) {
      const options = membersOf(call, NEW_GRANT);
      requireAdmin(call, datasetNamed(options));
      return seenBy(call, await call.store.grantUser(call.params.user, options).catch(withoutNames));
    },
  }),
  route({
    id: "revokeUser",
    method: "DELETE",
    path: `${USER_PATH}/grants`,
    summary: "Revoke the grants on a dataset, or some of them",
    role: "admin",
    query: pick(USER_REVOKE_OPTIONS, "dataset", "allDatasets", "layers", "area", "role", "grant"),
    answer: { schema: "User" },
    async handle(call) {
      requireAdmin(call, datasetNamed(call.query));
      return seenBy(call, await call.store.revokeUser(call.params.user, call.query).catch(withoutNames));
    },
  }),
  route({
    id: "dropUser",
    method: "DELETE",
    path: USER_PATH,
    summary: "Drop a user. It needs an admin of all datasets",
    role: "admin",
    answer: { status: 204 },
    handle(call) {
      requireAdmin(call, null);
      return call.store.dropUser(call.params.user);
    },
  }),
  route({
    id: "getUserLog",
    method: "GET",
    path: "/user-log",
    summary: "Who has added users, and granted or revoked what, newest first. An admin of one dataset must name it",
    role: "admin",
    query: USER_LOG_OPTIONS,
    answer: { schema: ["UserLogEntry"] },
    handle(call) {
      const { dataset = null, limit } = call.query;
      requireAdmin(call, dataset);
      return call.store.userLog({ ...call.query, limit: limit && Math.min(limit, MOST_ENTRIES) });
    },
  }),
];
