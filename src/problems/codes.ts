/** The one catalogue of codes. Errors, warnings, audit findings and docs/reference/codes.md all come from it. */

/**
 * input: wrong usage or unreadable input. refusal: an invariant or a conflict stood in the way.
 * failure: the database or the program failed. warning: the work was done. finding: the audit found damage, or an edit would do it.
 * violation: features break a profile or a rule, or would.
 */
export type Kind = "input" | "refusal" | "failure" | "warning" | "finding" | "violation";

export interface CodeEntry {
  kind: Kind;
  meaning: string;
  clause?: string;
}

const entry =
  (kind: Kind) =>
  (meaning: string, clause?: string): CodeEntry => ({ kind, meaning, clause });

const input = entry("input");
const refusal = entry("refusal");
const failure = entry("failure");
const warning = entry("warning");
const finding = entry("finding");
const violation = entry("violation");

export const CODES = {
  "invalid-argument": input("A command, an option or a value is not one that is allowed."),
  "invalid-name": input("A dataset or layer name is not 1 to 50 lower-case letters, digits and underscores."),
  "unknown-dataset": input("No dataset has this name."),
  "unknown-layer": input("The dataset or the file has no such layer."),
  "unknown-draft": input("The dataset has no draft of this name."),
  "unknown-feature": input("The dataset has no such feature."),
  "unknown-field": input("The layer has no such field. A closed layer takes no new one."),
  "unknown-table": input("The database has no such table or PostGIS topology."),
  "unknown-profile": input("No profile has this name."),
  "unknown-rule": input("No rule has this name, or the dataset has no such rule."),
  "unknown-violation": input("An exception names no violation, or the dataset has no such exception."),
  "needs-structure": input("The dataset is free, or this is a draft, and so has no nodes, edges or faces."),
  "needs-plane": input("The dataset is 3D, and this is for the plane."),
  "needs-space": input("This needs a dataset with a 3D profile."),
  "checksum-mismatch": input("A file of an exchange set does not have the checksum that its catalogue lists."),
  "unknown-crs": input("The coordinate reference system is not known to the database, or cannot be used."),
  "file-unreadable": input("A file is missing or may not be read."),
  "file-unwritable": input("The output file cannot be written."),
  "file-exists": input("The output file or topology exists already."),
  "file-ambiguous": input("A source can be read in several ways. The hint names the option that settles it."),
  "file-malformed": input("A file is cut short or breaks the rules of its format."),
  "unknown-format": input("A file is in no format that topostore reads or writes."),
  "limit-exceeded": input("The input passes a stated limit of size or nesting."),
  "coordinate-not-finite": input("A coordinate is NaN, infinite or null."),
  "coordinate-out-of-range": input("A coordinate lies outside the grid, or is not a longitude and a latitude."),
  "invalid-curve": input(
    "A segment of a curve has impossible parameters, or does not join the one before it.",
    "S-100 7-4.2",
  ),
  "transform-failed": input("Coordinates cannot be transformed to the other coordinate reference system."),
  "duplicate-key": input("Two features of a layer have the same key."),
  "invalid-key": input("A feature's key is missing, too long, or neither text nor a number."),
  "invalid-changeset": input("A changeset, or one of its operations, lacks a field or has a wrong one."),
  "unknown-primitive": input("The dataset has no such node, edge or face."),
  "unknown-vertex": input("No feature has a vertex at the position that `moveVertex` or a row of an adjustment names."),
  "invalid-traverse": input(
    "A leg of a traverse has a bearing or a length that cannot be read, or is an impossible arc.",
  ),
  "unknown-changeset": input("The dataset has no changeset of this number."),
  "history-pruned": input("The state or the values that are asked for have been pruned or purged from history."),
  "invalid-pattern": input("A relation is neither the name of a predicate nor a well-formed pattern."),
  "invalid-cost": input("A cost is negative or not a number, or a one-way field has a value that means nothing."),
  "unknown-role": input("The database has no role of this name."),
  "unknown-user": input("The service has no user of this name."),
  "unknown-run": input("No audit of this number is kept."),
  "unknown-path": input("The service has no such path."),
  "method-refused": input("The path does not take this method of HTTP."),
  "media-type-refused": input("The body of a request is not marked as JSON."),
  "query-failed": input("The database rejected a query given to `sql` or `import`."),

  "invalid-geometry": refusal(
    "A polygon is not valid, or an edit has a line of one point. An import repairs the polygon, and warns, unless told otherwise.",
    "DGIWG-100 C10",
  ),
  "dataset-exists": refusal("A dataset or a schema of this name exists already."),
  "dataset-in-use": refusal(
    "Tables or views of your own are in the schema of a dataset or a PostGIS topology, or depend on it.",
  ),
  "settings-conflict": refusal("An option contradicts the settings of the existing dataset."),
  "rule-exists": refusal("The dataset has this rule on these layers already."),
  "rule-misfit": refusal("A rule could not work with the fields that its layers would have."),
  "cannot-promote": refusal(
    "Spatial rules, derived layers, and placed nodes and edges have no place in a free profile, and an open draft keeps its storage.",
  ),
  "version-conflict": refusal(
    "Someone has changed a feature or a primitive since the `version` or `base` that an edit names.",
  ),
  "undo-conflict": refusal("Later work that still stands has changed what the changeset changed."),
  "merge-conflict": refusal("A draft and the dataset have both changed something, in ways that do not go together."),
  "draft-required": refusal("The dataset or the layer is protected, and changes only by the merge of a draft."),
  "approval-required": refusal("A draft has fewer approvals than a protected layer needs."),
  "key-exists": refusal("The layer has a feature with this key already."),
  "draft-exists": refusal("The dataset has a draft of this name already."),
  "draft-status": refusal("The draft must be submitted for this, or is so already."),
  "draft-closed": refusal("The draft has been merged or discarded."),
  "key-retired": refusal("A register has had a feature with this key, and never gives it to another."),
  "key-mismatch": refusal("The field that is tied to the key would have another value, or cannot hold the key."),
  "effective-order": refusal(
    "A changeset would take effect in a register before an earlier change to the same features, ground or tested value.",
  ),
  "effective-future": refusal("A changeset would take effect on a day that has not come yet."),
  "update-missing": refusal(
    "An update of a chart cannot be applied, since its base cell or an update before it is missing.",
  ),
  "wrong-edition": refusal(
    "A file of a chart is for another edition than the cell has, or differs from one of its number.",
  ),
  "cell-cancelled": refusal(
    "The producer has cancelled a chart's cell. Among other cells it is left out, with a warning.",
  ),
  "sync-conflict": refusal("Both an edit and the supplier have changed a feature's shape, or the same field of it."),
  "too-many-deletions": refusal(
    "A delivery would delete more of a layer than is allowed, or than is known to be meant.",
  ),
  "keys-differ": refusal("A partial delivery has stored features under other keys, and would double them."),
  "changes-out-of-order": refusal("A file of changes does not begin where the last one ended."),
  "column-renamed": refusal("A delivery lacks a field, and has a new column with the same values."),
  "idempotency-conflict": refusal("The idempotency key was used for other operations, or for another import."),
  "value-mismatch": refusal("A property's value does not fit the type of its field, or would be lost by a retype."),
  "constraint-violated": refusal("A constraint or an index that you have added to the database refuses the write."),
  "cannot-split": refusal(
    "The line does not divide the feature, the area cannot be cut off it, or the parts do not match its pieces.",
  ),
  misclosure: refusal("A traverse misses its end by more than its limit allows."),
  "cannot-merge": refusal("The features are in different layers or of different dimensions."),
  "cannot-heal": refusal("The edges do not meet at a node that joins just those two."),
  "node-in-use": refusal("A node bounds an edge, or a feature needs it.", "DGIWG-100 C32"),
  "edge-in-use": refusal("A feature needs the edge.", "DGIWG-100 C33"),
  "topology-changed": refusal(
    "A primitive operation would jump over a node or an island, or turn a face inside out.",
    "DGIWG-100 C18",
  ),
  "derived-layer": refusal("A derived layer follows its source, and cannot be edited in this way."),
  "cannot-repair": refusal(
    "Repair would have to guess, or to break something of yours, and has changed nothing there.",
  ),
  "needs-repair": refusal(
    "The changeset would build on damage, such as a feature that was changed outside of any changeset.",
  ),
  "field-exists": refusal("The layer has a field of this name already."),
  "field-in-use": refusal("A rule, a derived layer, a network or a view of your own needs the field as it is."),
  "layer-in-use": refusal("A rule, a derived layer, a network, the profile or a view of your own needs the layer."),
  "layer-exists": refusal("The dataset has a layer of this name already."),
  "no-route": refusal("No open way leads from the start to the destination."),
  "lock-timeout": refusal(
    "Another writer, or a transaction that reads what is to be replaced, held on for longer than the time limit.",
  ),
  "user-exists": refusal("The service has a user of this name already."),
  "token-refused": refusal("A request has no token, or one that is not known."),
  "not-allowed": refusal(
    "The user's grants do not allow this: they are for a lower role, or another dataset, layer or area.",
  ),
  "sign-in-refused": refusal(
    "The provider has not signed a person in, or its answer is not for this browser or cannot be trusted.",
  ),
  "foreign-request": refusal("A request's `Host` or `Origin` is not one that the service answers."),
  "rate-exceeded": refusal("A user or an address has sent more requests than the service's limit."),
  "direct-write": refusal("SQL tried to change a dataset's tables, or more of a layer's view than it may."),

  "provider-unavailable": failure("The sign-in provider is down, slow or wrongly set up."),
  "database-unavailable": failure("The database cannot be reached or started."),
  "database-unsupported": failure(
    "PostgreSQL or PostGIS is too old, the database is not in UTF-8, or an embedded one is of another PostgreSQL.",
  ),
  "database-newer": failure("A later version of topostore has migrated the database."),
  "postgis-missing": failure("PostGIS is not installed, or may not be switched on."),
  "access-denied": failure("The database role lacks a privilege."),
  "database-error": failure("The database failed or denied a statement."),
  "audit-crashed": failure("The process that ran an audit ended before the audit did."),
  "internal-error": failure("A fault in topostore itself."),

  "feature-collapsed": warning("A feature is smaller than the grid. It is kept, with empty geometry."),
  "left-behind": warning(
    "A side has moved away from a point or a line's end that was on it, and that stays where it was.",
  ),
  "part-collapsed": warning("Some parts of a feature are smaller than the grid, and are left out."),
  "crs-assumed": warning("A file does not say what its coordinates are in."),
  "crs-custom": warning("A file's coordinate reference system matches no known one, and is kept as it is defined."),
  "crs-transformed": warning("A file was transformed to the dataset's coordinate reference system."),
  "datum-differs": warning("A transformation crossed datums, so positions may be off by metres."),
  "encoding-assumed": warning("A file does not state its encoding, and was read in one that is not UTF-8."),
  "heights-dropped": warning("Heights were left out, since a dataset, a format or an operation has no place for them."),
  "measures-dropped": warning(
    "M values were left out, since a dataset, a format or an operation has no place for them.",
  ),
  "curves-flattened": warning("A format or a transformation cannot keep a curve, and its line stands for it."),
  "solids-flattened": warning(
    "A format or a file has no solids or polyhedral surfaces, and their polygons stand for them.",
  ),
  "coordinates-rounded": warning("CityJSON cannot hold every digit of the coordinates."),
  "value-dropped": warning(
    "A property's value cannot be held in JSON and became null, some bytes are no text, a format has no properties, or an undo finds its field dropped.",
  ),
  "space-kept": warning("What was pruned or purged is still in a table's file, since others were using that."),
  "files-ignored": warning(
    "A zip, a GeoPackage, GML, CityJSON or a PostGIS topology holds something that was not imported.",
  ),
  "profile-assumed": warning(
    "A new dataset has a profile of S-100, or the highest 3D one that its data meets, since the default cannot hold that.",
  ),
  "geometry-chosen": warning("Features in GML or CityJSON have several geometries, and one of them was taken."),
  "file-partial": warning("A response of a WFS is only one page of what was asked for."),
  "id-repeated": warning("The ids in a file repeat, so its features were numbered, or a link in GML has two targets."),
  "link-dangling": warning("An xlink of a property that is no geometry leads to nothing in its file."),
  "own-constraint": warning("A table of the dataset has a constraint or an index of your own, which no dump keeps."),
  "schema-absent": warning("A GML file that is checked has no application schema beside it that declares a level."),
  "not-validated": warning("A GML file that is checked was not validated in full, since `--schemas` was not given."),
  "number-assumed": warning("Commas in a CSV file that is parted by commas were read as decimal marks."),
  "date-ambiguous": warning("The dates of a CSV column may have the day or the month first, and were kept as text."),
  "title-skipped": warning("A CSV file without geometry has rows above its header, which were taken for a title."),
  "geometry-absent": warning("A CSV file has no rows, or rows without geometry, which are features all the same."),
  "properties-absent": warning("A shapefile has no `.dbf`, so its features have no properties."),
  "format-limit": warning("The format of an export cannot hold a name, a type or a value as it is."),
  "not-wgs84": warning("GeoJSON or TopoJSON was written in a system that web maps do not expect."),
  "simplify-coarse": warning("An export in degrees was simplified by a distance that looks like one in metres."),
  "over-budget": warning("An import could not be divided into tiles as small as --memory asks for."),
  "layer-named": warning("Several files went into one layer, or a name had no letter that a layer's name may have."),
  "layers-combined": warning("An export has several layers in one GeoJSON file, which other programs read as one."),
  "key-assumed": warning("A layer lacks the field named as the key, and uses its own ids or a counter."),
  "chart-irregular": warning("A chart's file bends its standard in a way that loses nothing."),
  "edition-announced": warning("An update announces a new edition of a chart's cell."),
  "layer-absent": warning("A cover or extent layer is named, but the dataset has no such layer yet."),
  sliver: warning("A face is so thin that its sides were probably meant to coincide."),
  "near-miss": warning("A node or a vertex is just off another edge, or a line runs just past a junction."),
  "ground-withheld": warning(
    "Ground that a cleaning took from a feature is free again, but an edit has reshaped it there.",
  ),
  "draft-keeps-history": warning("Less is pruned than was asked for, since an open draft starts from an older state."),
  "draft-overlap": warning(
    "An edit has changed a feature that an open draft has changed too, so the two may conflict.",
  ),
  "large-change": warning("Cleaning changes a feature's area or length by more than 1%."),
  "webhook-failed": warning("The webhook of an audit could not be called."),
  "exception-unused": warning("An exception of a changeset matches none of its violations."),
  "rule-idle": warning("A new rule's layers have no feature of the kind that it speaks of."),
  "fields-hidden": warning("A layer has more fields than a view has room for. The rest are in `properties` only."),

  "draft-damaged": finding("A draft cannot be read as its changesets left it."),
  "table-damaged": finding("A table or a column of the dataset is missing, or has the wrong type."),
  "schema-incomplete": finding("A constraint, an index, a guard, a view or a function is missing or switched off."),
  "schema-altered": finding("A view, a function or a trigger is not as topostore made it."),
  "crs-altered": finding("The dataset's row of `spatial_ref_sys` is gone, or that of its custom system was changed."),
  "duplicate-id": finding("Two rows of a table have one id.", "DGIWG-100 C23"),
  "geometry-malformed": finding(
    "A primitive's geometry is missing, empty, not finite or of the wrong type.",
    "DGIWG-100 C23",
  ),
  "crs-mismatch": finding("A geometry is not in the dataset's coordinate reference system.", "DGIWG-100 C1"),
  "vertex-off-grid": finding("A vertex is not on the dataset's grid.", "topostore guarantee 2"),
  "node-missing": finding("An edge names a node that does not exist.", "DGIWG-100 C32"),
  "edge-missing": finding("A directed edge has no edge.", "DGIWG-100 C33"),
  "directed-edge-missing": finding("An edge lacks one of its two directions.", "DGIWG-100 C25"),
  "face-missing": finding("A directed edge or a node names a face that does not exist.", "DGIWG-113 S29"),
  "universe-damaged": finding("Face 0 is missing or has a geometry, or solid 0 is missing.", "DGIWG-100 C11"),
  "edge-off-node": finding("An edge's line does not start or end at its node.", "DGIWG-100 C27"),
  "nodes-coincide": finding("Two nodes are at one position.", "DGIWG-100 C20"),
  "node-on-edge": finding("A node lies inside an edge.", "DGIWG-100 C22"),
  "edge-not-simple": finding("An edge crosses or touches itself, or repeats a vertex.", "DGIWG-100 C7"),
  "edges-cross": finding("Two edges meet away from their end nodes.", "DGIWG-100 C19"),
  "vertex-too-close": finding(
    "A segment passes through the cell of a vertex that it does not end.",
    "topostore guarantee 2",
  ),
  "wrong-origin": finding(
    "A directed edge does not leave from its edge's node, so its ring does not close.",
    "DGIWG-100 C31",
  ),
  "wrong-next": finding("A directed edge's successor is not the next edge round its end node.", "DGIWG-113 S28"),
  "wrong-face": finding("A directed edge names another face than the rest of its ring.", "DGIWG-100 C28"),
  "exterior-ring-count": finding("A face has no exterior ring or several, or the universe has one.", "DGIWG-100 C11"),
  "faces-overlap": finding("A ring is an interior ring of one face, but lies in another.", "DGIWG-100 C18"),
  "wrong-containing-face": finding("A node has both edges and a face, neither, or the wrong face.", "DGIWG-100 C26"),
  "ring-not-simple": finding("A ring of a stored polygon does not close, or a ring touches itself.", "DGIWG-100 C10"),
  "face-geometry-differs": finding("A face's polygon is not bounded by exactly its edges.", "DGIWG-100 C28"),
  "solid-differs": finding(
    "A solid is not closed by its faces, or a side of a face or a primitive names the wrong solid.",
    "DGIWG-113 S16",
  ),
  "layer-missing": finding("A feature's layer, or the field of a layer's column, does not exist.", "DGIWG-113 Annex G"),
  "link-broken": finding(
    "A link names a feature or a primitive that does not exist, or stands twice.",
    "DGIWG-113 Annex G",
  ),
  "line-not-chained": finding("The edges of a line feature do not follow one another.", "DGIWG-113 Annex G"),
  "feature-geometry-differs": finding("A feature's geometry is not the union of its primitives.", "DGIWG-113 Annex G"),
  "geometry-altered": finding("A feature's geometry was changed outside of any changeset.", "topostore history"),
  "properties-altered": finding("A feature's properties were changed outside of any changeset.", "topostore history"),
  "history-differs": finding(
    "History has other features, keys, layers, versions or changesets than there are.",
    "topostore history",
  ),
  "border-differs": finding("What is stored for `adjacency` is not what the edges give.", "DGIWG-113 Annex G"),
  "curve-differs": finding(
    "The curve that is stored for an edge or a feature is not the one that its line follows.",
    "DGIWG-100 C23",
  ),
  "derived-layer-differs": finding("A derived feature is not the union of its members.", "DGIWG-113 Annex G"),
  "needless-node": finding("A node stands where nothing needs one.", "topostore guarantee 6"),
  "needless-edge": finding("An edge is part of no line and bounds no area.", "topostore guarantee 6"),

  "dimension-exceeded": violation("A feature has a higher dimension than the profile allows.", "DGIWG-113 6.1"),
  "wrong-geometry-type": violation("A feature has another kind of geometry than its layer declares."),
  "multi-geometry": violation("A feature has several primitives, and the profile allows one.", "ISO 19137"),
  "interpolation-not-allowed": violation(
    "A curve has an interpolation that the profile does not allow.",
    "DGIWG-113 S19",
  ),
  "mixed-interpolations": violation(
    "A curve has several interpolations, and the profile allows one.",
    "DGIWG-100 6.4.6",
  ),
  "heights-missing": violation("A vertex of a feature in a 3D dataset has no height.", "DGIWG-113 6.3"),
  "ring-too-short": violation("A ring in space has fewer than three corners.", "ISO 19107 6.3.6"),
  "vertex-repeated": violation("A ring in space has one vertex twice in a row.", "DGIWG-113 S4"),
  "rings-intersect": violation("Two rings of a polygon in space cross, or run along each other.", "DGIWG-113 S4"),
  "hole-misplaced": violation(
    "A hole lies outside its polygon or in another hole, or cuts the polygon in two.",
    "ISO 19107 6.3.7",
  ),
  "not-planar": violation(
    "A polygon leaves its plane by more than the planarity tolerance, or has a fold.",
    "ISO 19107 6.4.36",
  ),
  "wrong-orientation": violation("A hole, a face or a whole shell is the wrong way round.", "ISO 19107 6.3.8"),
  "too-few-faces": violation("A shell has fewer than four faces.", "ISO 19107 6.3.8"),
  "shell-not-closed": violation("A shell has an edge with only one face.", "ISO 19107 6.3.8"),
  "not-manifold": violation(
    "More than two faces of a surface meet at an edge, or a shell is pinched to a point.",
    "ISO 19107 6.3.8",
  ),
  "shell-disconnected": violation("A shell is in several pieces.", "ISO 19107 6.3.8"),
  "shell-self-intersects": violation("Faces of one surface cross or touch.", "DGIWG-113 S4"),
  "shells-intersect": violation(
    "Shells of a solid cross, share an area, lie in each other or cut it in two.",
    "ISO 19107 6.3.9",
  ),
  "cavity-outside": violation("An inner shell lies outside the outer one.", "ISO 19107 6.3.9"),
  "primitives-intersect": violation("A line or a face passes through a face.", "DGIWG-113 S5"),
  "solids-overlap": violation("Two solids of one feature, or two primitives, share some space.", "DGIWG-113 S5"),
  "cannot-join": violation(
    "Parts lie so close together that the tolerances do not tell how they meet.",
    "DGIWG-113 S5",
  ),
  "heights-differ": violation(
    "One position has two heights, and the dataset's heights are strict.",
    "DGIWG-113 Annex H",
  ),
  "level-not-declared": violation(
    "An application schema does not declare its compliance level rightly.",
    "DGIWG-113 9.3",
  ),
  "element-not-allowed": violation("A GML file has an element that its compliance level lacks.", "DGIWG-113 Annex B"),
  "markup-not-allowed": violation("A GML file spells a geometry in a way that the profile forbids.", "DGIWG-113 A.2"),
  "schema-invalid": violation("A GML file is not valid by its application schema.", "DGIWG-113 C.2 (10.1)"),
  "curve-in-surface": violation(
    "In a GML file, a surface's rings do not name just the curves inside it.",
    "DGIWG-100 C21",
  ),
  "wrongly-isolated": violation(
    "In a GML file, a primitive is isolated in one that is not two dimensions higher.",
    "DGIWG-113 S7",
  ),
  "not-in-complex": violation("A primitive of a GML file is a member of no complex.", "DGIWG-113 S25"),
  "not-realized": violation("In a GML file, geometric and topological primitives are not one to one.", "DGIWG-113 S26"),
  "coboundary-differs": violation("A node or an edge in GML does not list just what it bounds.", "DGIWG-113 S26"),
  "chart-check-failed": violation("A chart fails a geometric check of S-58 or S-158 for which there is no other code."),
  "ring-not-closed": violation("A ring in a checked file does not end where it starts.", "DGIWG-100 C9"),
  "curve-not-simple": violation("A line crosses or touches itself.", "DGIWG-100 C7"),
  "features-overlap": violation("Features share an area, a stretch of line or a point."),
  gap: violation("An area is left uncovered."),
  "lines-cross": violation("Lines meet away from their ends."),
  dangle: violation("A line ends where nothing goes on."),
  "pseudo-node": violation("Just two lines meet end to end."),
  "not-simple": violation("A line feature meets itself."),
  "multi-part": violation("A feature has several parts."),
  "not-covered": violation("A part of a feature is not covered by the other layers."),
  "not-inside-one": violation("No one feature of the other layers holds all of a feature."),
  "cover-differs": violation("Only one of two groups of layers covers a place."),
  "boundary-not-covered": violation("A part of an area's boundary is on no line or boundary of the other layers."),
  "not-on-boundary": violation("A point, or a part of a line, is on no boundary of the other layers."),
  "end-not-covered": violation("A line ends where the other layers have nothing."),
  "not-on-line-end": violation("A point is at no end of a line of the other layers."),
  "no-point-inside": violation("An area holds no point of the other layers."),
  "not-one-point": violation("An area holds no point of the other layers, or several."),
  "too-small": violation("A feature is below the least length or area, or has collapsed."),
  "value-required": violation("A feature has no value in a field that is required."),
  "value-not-unique": violation("Several features have the same value in a field that is unique."),
  "value-not-listed": violation("A value is not in its field's code list."),
  "value-out-of-range": violation("A value is outside its field's range."),
  "pattern-not-matched": violation("A value does not match its field's pattern."),
  "reference-broken": violation("A value is not a key of the layer, or not in the table, that its field refers to."),
} satisfies Record<string, CodeEntry>;

export type Code = keyof typeof CODES;
