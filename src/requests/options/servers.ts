/** The options for a store with several servers. */
import { flag, type Given, names, opaque, pick, text } from "../kinds.js";
import { DATASET_OPTIONS } from "./datasets.js";
import { WRITE_OPTIONS } from "./writes.js";

export const PLACE_OPTIONS = { server: text("The server that gets a new dataset. By default the hub.", "name") };
export interface PlaceOptions extends Given<typeof PLACE_OPTIONS> {}

export const CREATE_OPTIONS = { ...DATASET_OPTIONS, ...PLACE_OPTIONS };
export interface CreateOptions extends Given<typeof CREATE_OPTIONS> {}

export const SQL_OPTIONS = {
  server: text("Run it on this server, which has the functions and the writable views of its datasets.", "name"),
};

export const SERVER_OPTIONS = { replicas: names("The URLs of the server's streaming replicas.") };
export interface ServerOptions extends Given<typeof SERVER_OPTIONS> {}

export const DROP_SERVER_OPTIONS = {
  force: flag("For a server that is gone for good: forget its datasets too, and end their users' grants."),
};

/** What a move has just done, in this order. */
export type MoveStep = "fenced" | "dumped" | "copied" | "switched" | "removed";

export const MOVE_OPTIONS = {
  ...pick(WRITE_OPTIONS, "lockTimeout"),
  onStep: opaque<(step: MoveStep) => unknown>("Called after each step. The move waits for a promise that it returns."),
};
export interface MoveOptions extends Given<typeof MOVE_OPTIONS> {}
