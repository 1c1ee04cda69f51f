/** Tells a file's features from the elements that wrap them, and from its header. */
import { append } from "../../../geometry/multimap.js";
import type { Branch } from "./outline.js";

/**
 * A `wrapper` only leads to features. A `group` also has values or a geometry of its own.
 * A `heading` is a group whose values all come before its features, so that those need not wait for its end.
 * What is `aside` says something about features, such as where they were asked for, and holds none.
 */
export type Role = "feature" | "group" | "heading" | "wrapper" | "aside";

/** GML's own names, and those of the Dutch BAG, whose addresses have neither an id nor a geometry to be known by. */
export const MEMBER = /members?$|^(bagObject|LVC-product)$/i;
export const COLLECTION = /(Feature|Value)Collection$|^CityModel$/;
const ASIDE = /^(queryExtent|boundedBy|metaDataProperty|MD_Metadata|truncatedResponse)$/;
/** A root of such a name is never a feature. */
const FILE = /collection|dataset|map|model/i;
/** The values of these are about the delivery, and not about the features in it. */
const DELIVERY = /^(Transaction|standBestand|mutatieBericht|antwoord)$/;
/** An object under such a name is a geometry with its accuracy and the like, as in INSPIRE's buildings and addresses. */
const PLACE = /geom|posi[tsc]i|lo[ck]ati|shape|extent|outline|boundary|footprint|representation/i;

const childrenOf = (branch: Branch): Branch[] => [...branch.children.values()];

/** Whether its children are features by the rules of GML or WFS, whatever they hold. */
function isHolder(branch: Branch | undefined): boolean {
  if (!branch?.parent?.parent || branch.hasId || isHolder(branch.parent)) return false;
  const { name, isGml, parent } = branch;
  if (parent.name === "Transaction") return name === "Insert" || name === "Replace";
  if (isGml) return name.startsWith("featureMember");
  return MEMBER.test(name) && childrenOf(branch).every(({ type }) => type === undefined);
}

const isDeclared = (branch: Branch): boolean => branch.hasId || isHolder(branch.parent);

function isAside(branch: Branch): boolean {
  const { name, parent } = branch;
  if (parent?.name === "Transaction" && /^(Delete|Update|Native)$/.test(name)) return true;
  return name === "Filter" ? parent?.name === "Replace" : ASIDE.test(name) && !branch.hasId;
}

interface Inner {
  branch: Branch;
  /** Whether the outer element may have several of them. */
  isPlural: boolean;
}

/** The outermost objects with geometry that pass a test, and the geometries that are in none of those. */
function contentOf(outer: Branch, test: (branch: Branch) => boolean): { objects: Inner[]; own: Inner[] } {
  const [objects, own]: Inner[][] = [[], []];
  const visit = (parent: Branch, repeats: boolean): void => {
    for (const branch of childrenOf(parent).filter((child) => child.hasGeometry && !isAside(child))) {
      const isPlural = repeats || branch.repeats;
      if (branch.isGeometry) own.push({ branch, isPlural });
      else if (test(branch)) objects.push({ branch, isPlural });
      else visit(branch, isPlural);
    }
  };
  visit(outer, false);
  return { objects, own };
}

/** Whether what lies in an element are features of their own, and not its properties. */
function holdsFeatures(outer: Branch): boolean {
  const children = childrenOf(outer);
  if (COLLECTION.test(outer.name) || children.some((child) => child.isGml && isHolder(child))) return true;
  // AIXM gives an id to every object inside a feature.
  if (outer.children.has("timeSlice")) return false;
  if (!outer.hasGeometry) return children.every((child) => child.hasId) && children.some((child) => child.repeats);
  if (contentOf(outer, ({ parent }) => isHolder(parent)).objects.length > 0) return true;
  const outweighs = ({ branch }: Inner): boolean => branch.values > outer.values;
  const isMember = isHolder(outer.parent);
  const isOnly = outer.count === 1 && !isMember;
  const named = contentOf(outer, ({ hasId }) => hasId);
  if (named.objects.length > 0) {
    const [first, second] = named.objects;
    if (!isDeclared(outer)) return true;
    if (named.own.length > 0) return isOnly && first.isPlural;
    return outer.values === 0 || first.isPlural || !!second || ((outer.count === 1 || !isMember) && outweighs(first));
  }
  // What has values and a geometry but no id is either a feature, or a geometry with its accuracy and the like.
  const { objects, own } = contentOf(outer, ({ values }) => values > 0);
  if (isDeclared(outer)) {
    // GML puts a property between a feature and an object in it, and gives only objects a capital.
    const isList = ({ branch }: Inner): boolean =>
      branch.parent === outer && (outer.values === 0 || /^\p{Lu}/u.test(branch.name));
    return own.length === 0 && objects.some((inner) => inner.isPlural && (isOnly || isList(inner)));
  }
  if (outer.values === 0 || (isOnly && [...objects, ...own].some(({ isPlural }) => isPlural))) return true;
  return own.length === 0 && objects.some((inner) => inner.isPlural || outweighs(inner));
}

/** The branches from below `outer` down to `branch`. */
const stepsTo = (branch: Branch, outer?: Branch): Branch[] =>
  branch === outer || !branch.parent ? [] : [...stepsTo(branch.parent, outer), branch];

/** The features inside a feature. Labels and the like, which have no id and no area, stay properties of one with a geometry. */
function nestedIn(outer: Branch): Branch[] {
  if (outer.children.has("timeSlice")) return [];
  const isBare = (branch: Branch): boolean => childrenOf(branch).some(({ isGeometry }) => isGeometry);
  const { objects, own } = contentOf(outer, (branch) => {
    const { name, hasId, hasValue, values, repeats } = branch;
    if (stepsTo(branch, outer).some((step) => PLACE.test(step.name))) return false;
    if (hasId) return values > 0 || !isBare(branch);
    return /^\p{Lu}/u.test(name) ? values > 0 : repeats && values > Number(hasValue);
  });
  const hasArea = (branch: Branch): boolean =>
    contentOf(branch, () => false).own.some((inner) => /Polygon|Surface/.test(inner.branch.name));
  const isApart = ({ branch, isPlural }: Inner): boolean =>
    own.length > 0
      ? branch.hasId || (isPlural && hasArea(branch))
      : isPlural || (!isBare(branch) && (!isDeclared(outer) || (objects.length > 1 && branch.parent === outer)));
  return objects.filter(isApart).map(({ branch }) => branch);
}

/** A long list is no value to repeat in each feature. */
const isLong = (branch: Branch): boolean => branch.count > 20 || childrenOf(branch).some(isLong);

/** The role of an element that stands once round features. */
function roleOfOnly(branch: Branch, roles: Map<Branch, Role>): Role {
  const children = childrenOf(branch);
  const lastValue = children.findLastIndex((child) => !roles.has(child) && !child.hasGeometry && child.values > 0);
  const plain = children.filter((child) => !roles.has(child));
  if (DELIVERY.test(branch.name) || (lastValue < 0 && !branch.hasValue) || plain.some(isLong)) return "wrapper";
  if (lastValue < children.findIndex((child) => (roles.get(child) ?? "aside") !== "aside")) return "heading";
  // A group would take the geometry of no feature for its own.
  return plain.some(({ hasGeometry }) => hasGeometry) ? "wrapper" : "group";
}

export function rolesOf(root: Branch): Map<Branch, Role> {
  const roles = new Map<Branch, Role>();
  const visit = (branch: Branch): Role | undefined => {
    const role = roleOf(branch);
    if (role) roles.set(branch, role);
    return role;
  };
  const roleOf = (branch: Branch): Role | undefined => {
    if (branch.isGeometry)
      return childrenOf(branch).some(({ isGml, type }) => !isGml && type !== undefined) ? "feature" : undefined;
    if (isAside(branch)) return "aside";
    const isFrame = branch === root || branch.isGml || isHolder(branch) || COLLECTION.test(branch.name);
    if (!isFrame && (isDeclared(branch) || branch.hasGeometry) && !holdsFeatures(branch)) {
      const nested = nestedIn(branch);
      for (const inner of nested) {
        for (const step of stepsTo(inner, branch).slice(0, -1)) roles.set(step, "wrapper");
        if (!visit(inner)) roles.set(inner, "feature");
      }
      return nested.length > 0 ? "group" : "feature";
    }
    const inner = childrenOf(branch).map(visit);
    if (inner.includes("feature"))
      for (const child of childrenOf(branch)) if (!roles.has(child) && isListed(child)) roles.set(child, "feature");
    if (inner.every((role) => role === undefined || role === "aside")) return undefined;
    if (isFrame) return "wrapper";
    const hasShape = branch.hasId && contentOf(branch, (child) => roles.has(child)).own.length > 0;
    return hasShape || (branch.values > 0 && (branch.count > 1 || isDeclared(branch)))
      ? "group"
      : roleOfOnly(branch, roles);
  };
  visit(root);
  const features = [...roles].flatMap(([branch, role]) => (role === "feature" ? branch : []));
  if (isSingleFeature(root, features)) return new Map([[root, "feature"]]);
  if (features.some(isDeclared)) for (const branch of features.filter(isHeader)) roles.delete(branch);
  return roles;
}

/** Where one class stands in several places, as the old and the new state of a change do, the names that tell those apart. */
export function placesOf(roles: Map<Branch, Role>): Map<Branch, string> {
  const features = [...roles.keys()].filter((branch) => roles.get(branch) === "feature");
  const isTelling = (step: Branch): boolean =>
    !isHolder(step) && !MEMBER.test(step.name) && !/Collection$|^(Tuple|additionalObjects)$/.test(step.name);
  const places = new Map<Branch, string>();
  const classes = new Map<string, Branch[]>();
  for (const branch of features) append(classes, branch.name, branch);
  for (const alike of classes.values()) {
    const paths = alike.map((branch) =>
      stepsTo(branch)
        .slice(0, -1)
        .filter(isTelling)
        .map(({ name }) => name),
    );
    const common = new Set(paths[0].filter((name) => paths.every((path) => path.includes(name))));
    for (const [i, path] of paths.entries()) places.set(alike[i], path.filter((name) => !common.has(name)).join("/"));
  }
  return places;
}

/** A record with neither an id nor a geometry is a feature if it stands in a list beside features. */
function isListed({ isGml, hasGeometry, children, values, repeats, parent }: Branch): boolean {
  if (isGml || hasGeometry || children.size === 0 || values === 0 || !parent?.parent?.parent) return false;
  return repeats ? parent.count === 1 : !parent.isForked;
}

const isHeader = (branch: Branch): boolean =>
  branch.count === 1 && !isDeclared(branch) && /head|meta|info|extent|request|query/i.test(branch.name);

/** A WFS answers a request for one feature with that feature as the root. */
function isSingleFeature(root: Branch, features: Branch[]): boolean {
  if (root.isGml || root.isGeometry || FILE.test(root.name) || !root.hasGeometry) return false;
  const { own } = contentOf(root, () => false);
  if (own.length === 0 || own.some(({ isPlural }) => isPlural)) return false;
  if (root.children.has("timeSlice")) return true;
  const isOwn = (inner: Branch): boolean => !isHolder(inner.parent) && !(inner.hasId && inner.hasGeometry);
  return features.length === 0 || (root.hasId && features.every(isOwn));
}
