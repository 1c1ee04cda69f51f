/** Every command, under the task that it serves. Only the module of the command that is called is loaded. */
import type { Command } from "commander";
import type { Context } from "./context.js";

/** All of the program's commands by name, as yet with only their summaries. */
export type Commands = Record<string, Command>;

export type Loader = () => Promise<{ define(commands: Commands, context: Context): void }>;

const audits: Loader = () => import("./commands/audits.js");
const check: Loader = () => import("./commands/check.js");
const datasets: Loader = () => import("./commands/datasets.js");
const diff: Loader = () => import("./commands/diff.js");
const drafts: Loader = () => import("./commands/drafts.js");
const edits: Loader = () => import("./commands/edits.js");
const files: Loader = () => import("./commands/files.js");
const lineage: Loader = () => import("./commands/lineage.js");
const navigation: Loader = () => import("./commands/navigation.js");
const profiles: Loader = () => import("./commands/profiles.js");
const protect: Loader = () => import("./commands/protect.js");
const prune: Loader = () => import("./commands/prune.js");
const relations: Loader = () => import("./commands/relations.js");
const routes: Loader = () => import("./commands/routes.js");
const rules: Loader = () => import("./commands/rules.js");
const schema: Loader = () => import("./commands/schema.js");
const servers: Loader = () => import("./commands/servers.js");
const service: Loader = () => import("./commands/service.js");
const sql: Loader = () => import("./commands/sql.js");

/** The headings of --help, in order. Each command also needs an entry in `examples.ts`. */
export const TASKS: Record<string, Record<string, [module: Loader, summary: string]>> = {
  "Make datasets, and move data in and out": {
    import: [files, "load files or PostGIS tables, or apply a new delivery"],
    export: [files, "write features to a file, or to a topology of PostGIS"],
    create: [datasets, "make an empty dataset"],
    info: [datasets, "describe one dataset, or list all datasets"],
    drop: [datasets, "delete a dataset and its history permanently"],
  },
  Edit: {
    edit: [edits, "commit the operations in a JSON file as one changeset"],
    update: [edits, "set values of many features, by a condition or from a CSV file"],
    adjust: [edits, "move many corners to the new coordinates in a CSV file"],
    dissolve: [edits, "derive a layer by merging areas, and keep that layer up to date"],
    field: [schema, "add, rename, retype, drop or index a field of a layer"],
    layer: [schema, "create, rename or drop a layer, or change its settings"],
  },
  "Prepare and review changes": {
    draft: [drafts, "prepare a change in a draft, have it reviewed, and merge it"],
    protect: [protect, "require an approved draft for every change to a dataset or layer"],
  },
  "Use the history": {
    log: [edits, "list a dataset's changesets, newest first"],
    diff: [diff, "list the features that differ between two changesets"],
    undo: [edits, "reverse a changeset, by committing a new one"],
    lineage: [lineage, "list a feature's ancestors and descendants, by splits and merges"],
    prune: [prune, "drop old states from the history (a preview without --apply)"],
  },
  "Ask about features": {
    sql: [sql, "run SQL; the tables of dataset NAME are in the schema topo_NAME"],
    neighbors: [relations, "list a feature's neighbours, and the length of each border"],
    relate: [relations, "show the spatial relation between two features"],
    related: [relations, "list a layer's features that have a given relation to a feature"],
    overlay: [relations, "list the area or volume that features of two layers share"],
    components: [relations, "list the connected groups of features in a layer"],
    sides: [relations, "list the areas on the left and the right of a line"],
    combine: [relations, "print the union, intersection or difference of features"],
  },
  "Ask about nodes, edges and faces": {
    at: [navigation, "list the node, edge or face and the features at a position"],
    navigate: [navigation, "list the boundary, rings or star of a feature or primitive"],
    expression: [navigation, "evaluate a signed sum of primitives and features (ISO 19107)"],
  },
  "Find routes": {
    route: [routes, "find the cheapest route along lines, or across areas"],
    reach: [routes, "print what can be reached within a cost, as GeoJSON contours"],
    network: [routes, "make a view of a layer's lines for pgRouting"],
  },
  "Check and clean data": {
    rule: [rules, "manage the rules that every commit must obey"],
    overlaps: [relations, "list where the areas or solids of a layer overlap"],
    gaps: [relations, "list the uncovered holes between the areas of a layer"],
    clean: [audits, "remove overlaps, slivers and dangles (a preview without --apply)"],
    audit: [audits, "verify a dataset's topology, profile, rules and history"],
    repair: [audits, "mend damage that an audit found (a preview without --apply)"],
    profiles: [profiles, "list the profiles (levels of topology), or explain one"],
    check: [check, "check files against a profile, without a database"],
    promote: [check, "change a dataset's profile, or list what prevents the change"],
  },
  "Run and administer": {
    serve: [service, "serve the map editor and the HTTP API"],
    user: [service, "manage the users of the service, and their rights"],
    grant: [datasets, "let a PostgreSQL role read a dataset, or also update its fields"],
    dump: [files, "write a whole dataset, with its history and rules, to one file"],
    restore: [files, "make a dataset from a dump"],
    migrate: [datasets, "upgrade the stored format, as every other command does first"],
  },
  "Spread datasets over several servers": {
    server: [servers, "add, list or drop the further servers of this database"],
    move: [servers, "move a dataset to another server, while it can still be read"],
  },
};

export const COMMAND_NAMES = Object.values(TASKS).flatMap(Object.keys);
