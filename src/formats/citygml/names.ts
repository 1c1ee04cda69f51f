/** What the names of CityGML 1, 2 and 3 stand for, in the terms of CityJSON. */
import { CITY_TYPES } from "../city/types.js";
import { childNamed, type Element } from "../gml/read/xml.js";

const RENAMED = new Map(
  Object.entries({
    IntBuildingInstallation: "BuildingInstallation",
    IntBridgeInstallation: "BridgeInstallation",
    IntTunnelInstallation: "TunnelInstallation",
    BridgeConstructionElement: "BridgeConstructiveElement",
    Room: "BuildingRoom",
    Storey: "BuildingStorey",
    HollowSpace: "TunnelHollowSpace",
    Square: "TransportSquare",
    GenericOccupiedSpace: "GenericCityObject",
    WindowSurface: "Window",
    DoorSurface: "Door",
    Marking: "TransportationMarking",
    HoleSurface: "TransportationHole",
  }),
);

/** City objects that CityJSON does not have, and that may hold others without any geometry of their own. */
const OTHER_OBJECT = /^(Section|Intersection|(Auxiliary)?TrafficSpace|Hole|Track|\w+Relief|Generic\w+Space)$/;

const RELIEF = /^(tin|reliefPoints|breaklines|ridgeOrValleyLines)$/;

/** The properties whose link leads to something that several objects may share, other than a geometry. */
export const SHARED_PROPERTY =
  /^(boundedBy|boundary|opening|filling(Surface)?|(auxiliaryT|t)rafficArea|address|lod\dImplicitRepresentation)$/;

export const typeName = ({ name }: Element): string => RENAMED.get(name) ?? name;

export const isAppearance = ({ name }: Element): boolean => /^(appearance(Member)?|Appearance)$/.test(name);

export const isTemplate = ({ name }: Element): boolean => /^relative(GML)?Geometry$/.test(name);

export const isSurface = ({ name, isGml, item }: Element): boolean =>
  !isGml &&
  (item?.type ?? "other") === "other" &&
  /^[A-Z]\w*Surface$|^(Window|Door|(Auxiliary)?TrafficArea|Marking)$/.test(name);

/** The level of detail of a property that holds geometry. A relief gives its level beside its geometry. */
export function levelOf({ name, parent }: Element): string | undefined {
  if (RELIEF.test(name)) return (parent && childNamed(parent, "lod")?.text.trim()) || "1";
  return /^lod(\d)[A-Z]/.exec(name)?.[1];
}

/** An extension's class is a city object if it has an id and geometry. */
export const isCityObject = (element: Element): boolean =>
  !element.isGml &&
  /^[A-Z]/.test(element.name) &&
  !isSurface(element) &&
  (CITY_TYPES.has(typeName(element).toLowerCase()) ||
    OTHER_OBJECT.test(element.name) ||
    (element.attributes.id !== undefined && element.children.some((child) => levelOf(child) !== undefined)));
