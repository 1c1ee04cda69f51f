/** Every command, by the module that defines it. Only the module of the one that is called is loaded. */
import type { Command } from "commander";
import type { Context } from "./context.js";

interface Group {
  summaries: Record<string, string>;
  load(): Promise<{ define(commands: Commands, context: Context): void }>;
}

/** All of the program's commands by name, as yet with only their summaries. */
export type Commands = Record<string, Command>;

export const GROUPS: Group[] = [
  {
    load: () => import("./commands/files.js"),
    summaries: {
      import: "load files, or data from PostGIS, into a dataset",
      export: "write a dataset's features, or its nodes, edges or faces, to a file or a topology of PostGIS",
      dump: "write all of a dataset, with its history and rules, to one file",
      restore: "make a dataset from a dump",
    },
  },
  {
    load: () => import("./commands/edits.js"),
    summaries: {
      edit: "commit a changeset, whole or not at all",
      update: "give many features of a layer new values, by a condition or from a CSV file",
      adjust: "move many corners at once, to the coordinates in a CSV file",
      undo: "commit a new changeset that takes an old one back",
      dissolve: "make a layer of the unions of a layer's areas, and keep it current",
      log: "list a dataset's changesets, newest first",
    },
  },
  {
    load: () => import("./commands/drafts.js"),
    summaries: { draft: "prepare a change apart from the dataset, have it reviewed, and merge it" },
  },
  {
    load: () => import("./commands/protect.js"),
    summaries: { protect: "let a dataset or a layer change only by drafts that are approved" },
  },
  {
    load: () => import("./commands/lineage.js"),
    summaries: { lineage: "list the features that one came from, and that came from it" },
  },
  {
    load: () => import("./commands/prune.js"),
    summaries: { prune: "show which earlier states would be dropped from history, or drop them" },
  },
  {
    load: () => import("./commands/schema.js"),
    summaries: {
      field: "add, rename, retype, drop and index the fields of a layer",
      layer: "create, rename, drop or close a layer, make it a register, or set how it takes saves from QGIS",
    },
  },
  {
    load: () => import("./commands/diff.js"),
    summaries: { diff: "list what differs between two changesets, with old and new values and areas" },
  },
  {
    load: () => import("./commands/sql.js"),
    summaries: {
      sql: "run SQL; the tables of dataset NAME are in the schema topo_NAME",
    },
  },
  {
    load: () => import("./commands/relations.js"),
    summaries: {
      neighbors: "list the features next to a feature, with the length or the area that they share",
      relate: "say how two features lie to each other",
      related: "list the features of a layer that have a relation to one feature",
      components: "list the groups of a layer's features that hang together",
      overlaps: "list where the areas or solids of a layer overlap",
      gaps: "list what the areas of a layer enclose and leave uncovered",
      sides: "list the areas left and right of a line",
      overlay: "list how much each area or solid of one layer shares with each of another",
      combine: "print the union, intersection or difference of features as GeoJSON",
    },
  },
  {
    load: () => import("./commands/navigation.js"),
    summaries: {
      navigate: "go from a feature or a primitive to the primitives round it",
      at: "list the primitive and the features at a position",
      expression: "work out a sum of primitives and features",
    },
  },
  {
    load: () => import("./commands/routes.js"),
    summaries: {
      route: "find the cheapest way along a layer's lines, or across its areas",
      reach: "print what can be reached within a cost, as GeoJSON contours",
      network: "make a view of a layer's lines for pgRouting",
    },
  },
  {
    load: () => import("./commands/audits.js"),
    summaries: {
      audit: "check the invariants, profile, rules and history of a dataset, or of all of them",
      repair: "show how damage would be mended, or mend it",
      clean: "show how a layer would be rid of overlaps, sliver gaps and stray line ends, or do it",
    },
  },
  { load: () => import("./commands/profiles.js"), summaries: { profiles: "list the profiles, or explain one" } },
  {
    load: () => import("./commands/check.js"),
    summaries: {
      check: "judge files against a profile as they stand, with no database",
      promote: "move a dataset to another profile, or say what stands in the way",
    },
  },
  {
    load: () => import("./commands/rules.js"),
    summaries: {
      rule: "add, list and drop the rules that every commit must keep",
    },
  },
  {
    load: () => import("./commands/service.js"),
    summaries: {
      serve: "serve the map editor and the HTTP API",
      user: "manage the users of the service, and their grants",
    },
  },
  {
    load: () => import("./commands/datasets.js"),
    summaries: {
      create: "make an empty dataset",
      info: "describe a dataset, or list all of them",
      drop: "delete a dataset for good",
      grant: "let a database role read a dataset, or update its fields too, also in later layers",
      migrate: "bring the database up to date, as every other command does first",
    },
  },
];
