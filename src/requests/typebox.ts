/**
 * The only file that loads typebox. Its 700 modules take a third of a second to load, so the build replaces this file
 * with a bundle of what is named here.
 */
export {
  Array,
  BigInt,
  Boolean,
  Enum,
  Integer,
  Literal,
  Null,
  Number,
  Object,
  Optional,
  Refine,
  RemoveOptional,
  String,
  Union,
  Unsafe,
} from "typebox";
export { Compile } from "typebox/schema";
