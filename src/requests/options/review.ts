/** The options of protection, and of the review and the merge of a draft. */
import { flag, type Given, integer, kind, listOf } from "../kinds.js";
import * as Type from "../typebox.js";
import { LOCK_OPTIONS, NOTE_OPTIONS } from "./writes.js";

export const PROTECTION = {
  layers: kind(listOf(Type.String(), 1), "a list of one or more layers")(
    "Only these layers. By default the whole dataset, with the layers that it gets later.",
    "layers",
  ),
  approvals: kind(integer(0, 100), "a whole number from 0 to 100")(
    "How many people must approve a draft. By default 1.",
    "n",
  ),
  off: flag("Lift the protection."),
};

export const PROTECT_OPTIONS = { ...PROTECTION, ...NOTE_OPTIONS, ...LOCK_OPTIONS };
export interface ProtectOptions extends Given<typeof PROTECT_OPTIONS> {}
