/** The one catalogue of codes. Errors, warnings, audit findings and docs/reference/codes.md all come from it. */

/**
 * - input: the usage is wrong, or the input cannot be read.
 * - refusal: an invariant or a conflict stood in the way.
 * - failure: the database or the program failed.
 * - warning: the work was done.
 * - finding: the audit found damage, or an edit would cause that damage.
 * - violation: features break a profile or a rule, or would break it.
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
  "invalid-argument": input("A command, an option or the value of an option is not allowed."),
  "invalid-name": input("A dataset or layer name is not 1 to 50 lower-case letters, digits and underscores."),
  "unknown-dataset": input("No dataset has this name."),
  "unknown-layer": input("The dataset or the file has no layer of this name."),
  "unknown-draft": input("The dataset has no draft of this name."),
  "unknown-feature": input("The dataset has no feature with this layer and key."),
  "unknown-field": input(
    "The layer has no field of this name. A closed layer does not gain fields from the values that are written to it.",
  ),
  "unknown-table": input("The database has no such table or PostGIS topology."),
  "unknown-profile": input("No profile has this name."),
  "unknown-rule": input("No kind of rule has this name, or the dataset has no such rule."),
  "unknown-violation": input("An exception matches no violation, or the dataset has no such exception."),
  "needs-structure": input("The command needs nodes, edges and faces, which a free dataset or a draft does not store."),
  "needs-plane": input("The command works only on 2D datasets, and this dataset is 3D."),
  "needs-heights": input("A file has heights or M values, and the dataset keeps none."),
  "needs-space": input("The command or the option needs a dataset with a 3D profile."),
  "checksum-mismatch": input("A file of an exchange set does not have the checksum that its catalogue lists."),
  "unknown-crs": input("The coordinate reference system is not known to the database, or cannot be used."),
  "file-unreadable": input("A file is missing, or you have no permission to read it."),
  "file-unwritable": input("The output file cannot be written."),
  "file-exists": input("The output file or the PostGIS topology already exists."),
  "file-ambiguous": input("A source can be read in several ways. The error's hint names the option that chooses one."),
  "file-malformed": input("A file is truncated, or breaks the rules of its format."),
  "unknown-format": input("topostore does not read or write the format of this file."),
  "limit-exceeded": input("The input is larger, or more deeply nested, than a documented limit allows."),
  "coordinate-not-finite": input("A coordinate is NaN, infinite or null."),
  "coordinate-out-of-range": input(
    "A coordinate is too large for the dataset's grid, or is not a valid longitude and latitude.",
  ),
  "invalid-curve": input(
    "A segment of a curve has impossible parameters, or does not start where the previous segment ends.",
    "S-100 7-4.2",
  ),
  "transform-failed": input("Coordinates cannot be transformed to the target coordinate reference system."),
  "duplicate-key": input("Two features of a layer have the same key."),
  "invalid-key": input("A feature's key is missing, too long, or neither text nor a number."),
  "invalid-changeset": input("A changeset, or one of its operations, lacks a required member or has a wrong one."),
  "unknown-primitive": input("The dataset has no such node, edge or face."),
  "unknown-vertex": input("No feature has a vertex at the position that `moveVertex` or a row of an adjustment names."),
  "invalid-traverse": input(
    "A leg of a traverse has a bearing or a length that cannot be read, or describes an impossible arc.",
  ),
  "unknown-changeset": input("The dataset has no changeset of this number."),
  "history-pruned": input("The requested state or values have been pruned or purged from history."),
  "invalid-pattern": input("A spatial relation is neither the name of a predicate nor a well-formed pattern."),
  "invalid-cost": input(
    "A cost is negative or is not a number, or a one-way field has a value that is not a known direction.",
  ),
  "unknown-role": input("The database has no role of this name."),
  "unknown-server": input("The hub has no server of this name."),
  "unknown-user": input("The service has no user of this name."),
  "unknown-run": input("No audit run with this number is stored."),
  "unknown-path": input("The service has no such path."),
  "method-refused": input("The path does not accept this HTTP method."),
  "media-type-refused": input("The request's `Content-Type` does not say that its body is JSON."),
  "query-failed": input("The database rejected a query that was given to `topostore sql` or `topostore import`."),

  "invalid-geometry": refusal(
    "A polygon is not valid, or a line in an edit has only one point. By default an import repairs the polygon and gives this code as a warning.",
    "DGIWG-100 C10",
  ),
  "dataset-exists": refusal("A dataset or a schema of this name already exists."),
  "dataset-moving": refusal(
    "The dataset is being moved to another server, and cannot be changed meanwhile. Try again.",
  ),
  "server-exists": refusal("The name belongs to another server, or the database is the hub or a server already."),
  "server-in-use": refusal("The server still has datasets, or takes part in a move."),
  "dataset-in-use": refusal(
    "Your own tables or views are in the schema of the dataset or the PostGIS topology, or depend on that schema.",
  ),
  "settings-conflict": refusal("An option contradicts the settings of the existing dataset."),
  "rule-exists": refusal("The dataset already has this rule on these layers."),
  "rule-misfit": refusal("A rule does not fit the fields of its layers, or would not fit them after the change."),
  "cannot-promote": refusal(
    "The dataset has something that the new profile cannot keep. A free profile allows no spatial rules, derived layers or placed nodes and edges, a dataset with drafts cannot change between free and structured, and no dataset changes between 2D and 3D.",
  ),
  "version-conflict": refusal(
    "Someone has changed a feature or a primitive since the `version` or `base` that an edit names.",
  ),
  "undo-conflict": refusal(
    "A later changeset, which has not been undone, changed the same things as the changeset that you want to undo.",
  ),
  "merge-conflict": refusal("A draft and its dataset have changed the same thing in incompatible ways."),
  "draft-required": refusal("The dataset or the layer is protected, so it can be changed only by merging a draft."),
  "approval-required": refusal(
    "A draft has fewer approvals than a protected layer needs, or it has none and holds work by a user who has since lost the right to it.",
  ),
  "key-exists": refusal("The layer already has a feature with this key."),
  "draft-exists": refusal("The dataset already has a draft of this name."),
  "draft-status": refusal("The draft must be submitted first, or has already been submitted."),
  "draft-closed": refusal("The draft has been merged or discarded."),
  "key-retired": refusal("The key belonged to an earlier feature of the register, and a register never reuses a key."),
  "key-mismatch": refusal(
    "A register's key field would differ from the feature's key, or its type cannot hold the key.",
  ),
  "effective-order": refusal(
    "In a register, a changeset would take effect before an earlier change to the same features, the same ground or a value that a rule tests.",
  ),
  "effective-future": refusal("The effective date of a changeset is in the future."),
  "update-missing": refusal(
    "An update of a chart cannot be applied, because its base cell or an earlier update is missing.",
  ),
  "wrong-edition": refusal(
    "A chart file belongs to another edition than the stored cell, or differs from the stored file with the same update number.",
  ),
  "cell-cancelled": refusal(
    "The producer has cancelled this cell of the chart. An import of several cells skips the cancelled one, and gives this code as a warning.",
  ),
  "sync-conflict": refusal(
    "A local edit and the supplier have both changed a feature's shape, or the same field of a feature.",
  ),
  "too-many-deletions": refusal(
    "A delivery would delete more features of a layer than the limit allows, or features that may be among its unreadable rows.",
  ),
  "keys-differ": refusal("A delivery has stored features under other keys, and would double them or mix them up."),
  "changes-out-of-order": refusal("A file of changes does not begin where the previous file ended."),
  "column-renamed": refusal(
    "A delivery lacks a stored field but has a new column with the same values, so the supplier has probably renamed the column.",
  ),
  "idempotency-conflict": refusal(
    "The idempotency key has already been used for different operations or a different import.",
  ),
  "value-mismatch": refusal(
    "A value does not fit the type of its field, or would be lost if the field's type were changed.",
  ),
  "constraint-violated": refusal("The write breaks a constraint or an index that you have added to the database."),
  "cannot-split": refusal(
    "The line does not divide the feature, the requested area cannot be cut off, or `parts` does not match the resulting pieces.",
  ),
  misclosure: refusal("A traverse misses its end point by more than the allowed limit."),
  "cannot-merge": refusal("The features to be merged are in different layers or have different dimensions."),
  "cannot-heal": refusal("The two edges do not meet at a node that has no other edge."),
  "node-in-use": refusal(
    "The node cannot be removed, because an edge ends there or a feature needs the node.",
    "DGIWG-100 C32",
  ),
  "edge-in-use": refusal("The edge cannot be removed, because a feature needs it.", "DGIWG-100 C33"),
  "topology-changed": refusal(
    "An operation on a node or an edge would move an edge across a node or an island, or turn a face inside out.",
    "DGIWG-100 C18",
  ),
  "derived-layer": refusal("A derived layer is computed from its source layer, and cannot be edited in this way."),
  "cannot-repair": refusal(
    "A repair would have to guess, or would break one of your own database objects, so it has left this damage as it is.",
  ),
  "needs-repair": refusal(
    "The request depends on damaged data, such as a feature that was changed outside of any changeset.",
  ),
  "field-exists": refusal("The layer already has a field of this name."),
  "field-in-use": refusal("A rule, a derived layer, a network or one of your own views depends on the field."),
  "layer-in-use": refusal(
    "A rule, a derived layer, a network, the profile or one of your own views depends on the layer.",
  ),
  "layer-exists": refusal("The dataset already has a layer of this name."),
  "no-route": refusal("No passable route leads from the start to the destination."),
  "lock-timeout": refusal(
    "The lock timeout ran out while waiting for another writer, or for a transaction that is reading something which must be replaced.",
  ),
  "user-exists": refusal("The service already has a user of this name."),
  "token-refused": refusal("The request has no token, or its token is unknown."),
  "not-allowed": refusal(
    "The user's grants do not allow the request, because they are for a lower role or for another dataset, layer or area.",
  ),
  "sign-in-refused": refusal(
    "The identity provider did not sign the person in, or its answer was meant for another browser or cannot be trusted.",
  ),
  "foreign-request": refusal("The service does not accept the request's `Host` or `Origin` header."),
  "rate-exceeded": refusal("A user or an address has sent more requests than the service's rate limit allows."),
  "direct-write": refusal(
    "An SQL statement tried to write a dataset's tables, or to make a change that a layer's view does not accept.",
  ),

  "provider-unavailable": failure("The identity provider is down, too slow or wrongly configured."),
  "database-unavailable": failure("The database cannot be reached or started."),
  "database-unsupported": failure(
    "PostgreSQL or PostGIS is too old, the database is not in UTF-8, or an embedded database was created by another version of PostgreSQL.",
  ),
  "database-newer": failure("A later version of topostore has migrated the database."),
  "postgis-missing": failure("PostGIS is not installed, or the database role may not create the extension."),
  "access-denied": failure("The database role lacks a privilege."),
  "database-error": failure("A statement failed in the database, or the database refused to run it."),
  "audit-crashed": failure("The process that was running an audit ended before the audit had finished."),
  "internal-error": failure("topostore has run into a bug of its own."),

  "feature-collapsed": warning("A feature is smaller than a grid cell. The feature is kept, with an empty geometry."),
  "left-behind": warning(
    "An edit moved a side away from a point or a line end that lay on it. The point or the line end has not moved.",
  ),
  "part-collapsed": warning("Some parts of a feature are smaller than a grid cell, and were left out."),
  "crs-assumed": warning("A file does not state its coordinate reference system, so one was assumed."),
  "crs-custom": warning(
    "A file's coordinate reference system matches no known system, and was stored with the file's own definition.",
  ),
  "crs-transformed": warning("A file was transformed to the dataset's coordinate reference system."),
  "datum-differs": warning(
    "Coordinates were transformed from one datum to another, so positions may be off by metres.",
  ),
  "encoding-assumed": warning("A file does not state its text encoding, and was read in an encoding other than UTF-8."),
  "heights-dropped": warning(
    "Heights were left out, because the dataset, the format or the operation cannot keep them.",
  ),
  "measures-dropped": warning(
    "M values were left out, because the dataset, the format or the operation cannot keep them.",
  ),
  "curves-flattened": warning(
    "A curve was replaced by straight segments, because the format or the transformation cannot keep it.",
  ),
  "solids-flattened": warning(
    "Solids or polyhedral surfaces were replaced by their polygons, because the format or the file cannot hold them.",
  ),
  "coordinates-rounded": warning("Coordinates were rounded, because CityJSON cannot hold all their digits."),
  "value-dropped": warning(
    "A value was left out, because JSON cannot hold it, its bytes are not text, the format has no properties, or its field was dropped before an undo.",
  ),
  "space-kept": warning(
    "Pruned or purged data is still in a table's file on disk, because other sessions were using the table.",
  ),
  "files-ignored": warning(
    "A zip, a GeoPackage, a GML or CityJSON file, or a PostGIS topology contains something that was not imported.",
  ),
  "profile-assumed": warning(
    "The default profile cannot hold the data, so the new dataset got an S-100 profile or the highest 3D profile that the data meets.",
  ),
  "geometry-chosen": warning(
    "Features in a GML or CityJSON file have several geometries, and only one of each was imported.",
  ),
  "file-partial": warning("A WFS response contains only one page of the requested features."),
  "id-repeated": warning(
    "A file uses an id more than once, so its features were numbered instead, or a link in GML has two targets.",
  ),
  "link-dangling": warning("The xlink of a non-geometry property points to nothing in its file."),
  "role-missing": warning(
    "The server that a dataset has moved to lacks a role that reads it. That role can still read it in SQL on the hub.",
  ),
  "copy-left": warning(
    "A server did not answer when a move was given up, so it may still have a copy that cannot be written.",
  ),
  "own-constraint": warning(
    "You have added a constraint or an index to one of the dataset's tables. `topostore dump` does not include it.",
  ),
  "schema-absent": warning(
    "The checked GML file has no application schema beside it that declares a compliance level.",
  ),
  "not-validated": warning("The checked GML file was not fully validated, because `--schemas` was not given."),
  "number-assumed": warning("In a comma-separated CSV file, commas inside numbers were read as decimal marks."),
  "date-ambiguous": warning(
    "The dates in a CSV column could have either the day or the month first, so they were kept as text.",
  ),
  "title-skipped": warning(
    "A CSV file without geometry has rows above its header. They were treated as a title and skipped.",
  ),
  "geometry-absent": warning(
    "A CSV file has no rows, or has rows without geometry. Such rows were imported as features without geometry.",
  ),
  "column-missing": warning("A delivery has no column for a field that it had before, so the sync cleared the field."),
  "properties-absent": warning("A shapefile has no `.dbf` file, so its features have no properties."),
  "format-limit": warning("The export format cannot hold a name, a type or a value unchanged."),
  "not-wgs84": warning(
    "GeoJSON or TopoJSON was written in a coordinate system other than WGS 84, which web maps expect.",
  ),
  "simplify-coarse": warning(
    "An export in degrees was simplified by a distance so large that it was probably meant in metres.",
  ),
  "over-budget": warning("An import could not be divided into tiles small enough for the `--memory` limit."),
  "layer-named": warning(
    "Several files were imported into one layer, or a file's name has no character that a layer name allows.",
  ),
  "layers-combined": warning(
    "Several layers were exported to one GeoJSON file, which other programs read as a single layer.",
  ),
  "key-assumed": warning(
    "A layer lacks the field that was named as the key, so its keys are the file's own ids or a counter.",
  ),
  "chart-irregular": warning("A chart file deviates from its standard, but could be read without loss."),
  "edition-announced": warning("An update announces a new edition of a chart's cell."),
  "layer-absent": warning("The dataset does not yet have a layer that `--cover` or `--extent` names."),
  sliver: warning("A face is so thin that its sides were probably meant to coincide."),
  "near-miss": warning(
    "A node or a vertex is very close to an edge that it does not touch, or a line overshoots a junction slightly.",
  ),
  "ground-withheld": warning("A sync leaves ground without an owner, which a cleaning or an edit had assigned."),
  "draft-keeps-history": warning(
    "Less history was pruned than requested, because an open draft is based on an older state.",
  ),
  "author-revoked": warning(
    "A user has lost the right to a change that they made in a draft, so the draft needs an approval.",
  ),
  "draft-overlap": warning(
    "An edit changed a feature that an open draft has also changed, so the two changes may conflict when the draft is merged.",
  ),
  "large-change": warning("Cleaning changes a feature's area or length by more than 1%."),
  "webhook-failed": warning("The webhook of an audit could not be called."),
  "exception-unused": warning("An exception in a changeset matches none of the changeset's violations."),
  "rule-idle": warning("The layers of a new rule have no feature of the kind that the rule checks."),
  "fields-hidden": warning(
    "A layer has more fields than a view can have columns. The remaining fields are available only in the `properties` column.",
  ),

  "draft-damaged": finding("A draft's stored data is not what its changesets wrote."),
  "table-damaged": finding("A table or a column of the dataset is missing, or has the wrong type."),
  "schema-incomplete": finding("A constraint, an index, a trigger, a view or a function is missing or disabled."),
  "schema-altered": finding("A view, a function or a trigger differs from the one that topostore created."),
  "crs-altered": finding(
    "The dataset's row in `spatial_ref_sys` is missing, or the row of its custom coordinate system was changed.",
  ),
  "duplicate-id": finding("Two rows of a table have the same id.", "DGIWG-100 C23"),
  "geometry-malformed": finding(
    "A primitive's geometry is missing, empty, not finite or of the wrong type.",
    "DGIWG-100 C23",
  ),
  "crs-mismatch": finding("A geometry is not in the dataset's coordinate reference system.", "DGIWG-100 C1"),
  "vertex-off-grid": finding("A vertex is not on the dataset's grid.", "topostore guarantee 2"),
  "node-missing": finding("An edge names a node that does not exist.", "DGIWG-100 C32"),
  "edge-missing": finding("A directed edge refers to an edge that does not exist.", "DGIWG-100 C33"),
  "directed-edge-missing": finding("An edge lacks one of its two directions.", "DGIWG-100 C25"),
  "face-missing": finding("A directed edge or a node names a face that does not exist.", "DGIWG-113 S29"),
  "universe-damaged": finding(
    "The universe face (face 0) is missing or has a geometry, or the universe solid (solid 0) is missing.",
    "DGIWG-100 C11",
  ),
  "edge-off-node": finding("An edge's line does not start or end at its node.", "DGIWG-100 C27"),
  "nodes-coincide": finding("Two nodes are at the same position.", "DGIWG-100 C20"),
  "node-on-edge": finding("A node lies on an edge, but not at one of the edge's ends.", "DGIWG-100 C22"),
  "edge-not-simple": finding("An edge crosses or touches itself, or repeats a vertex.", "DGIWG-100 C7"),
  "edges-cross": finding("Two edges meet away from their end nodes.", "DGIWG-100 C19"),
  "vertex-too-close": finding(
    "A segment passes through the grid cell of a vertex that is not one of its end points.",
    "topostore guarantee 2",
  ),
  "wrong-origin": finding(
    "A directed edge starts at another node than its edge says, so its ring does not close.",
    "DGIWG-100 C31",
  ),
  "wrong-next": finding(
    "The `next` of a directed edge is not the edge that follows it round its end node.",
    "DGIWG-113 S28",
  ),
  "wrong-face": finding("A directed edge names another face than the rest of its ring.", "DGIWG-100 C28"),
  "exterior-ring-count": finding(
    "A face has no exterior ring or more than one, or the universe face has an exterior ring.",
    "DGIWG-100 C11",
  ),
  "faces-overlap": finding(
    "A ring is recorded as an interior ring of one face, but lies inside another face.",
    "DGIWG-100 C18",
  ),
  "wrong-containing-face": finding(
    "A node has both edges and a containing face, has neither, or names the wrong containing face.",
    "DGIWG-100 C26",
  ),
  "ring-not-simple": finding("A ring of a stored polygon does not close, or a ring touches itself.", "DGIWG-100 C10"),
  "face-geometry-differs": finding("A face's polygon is not bounded by exactly its edges.", "DGIWG-100 C28"),
  "solid-differs": finding(
    "A solid is not closed by its faces, or a side of a face or another primitive names the wrong solid.",
    "DGIWG-113 S16",
  ),
  "layer-missing": finding(
    "A feature's layer does not exist, or a column of a layer's view has no field.",
    "DGIWG-113 Annex G",
  ),
  "link-broken": finding(
    "A link between a feature and a primitive is duplicated, or names a feature or a primitive that does not exist.",
    "DGIWG-113 Annex G",
  ),
  "line-not-chained": finding("The edges of a line feature do not join end to end.", "DGIWG-113 Annex G"),
  "feature-geometry-differs": finding("A feature's geometry is not the union of its primitives.", "DGIWG-113 Annex G"),
  "geometry-altered": finding("A feature's geometry was changed outside of any changeset.", "topostore history"),
  "properties-altered": finding("A feature's properties were changed outside of any changeset.", "topostore history"),
  "history-differs": finding(
    "History does not agree with the present features, keys, layers, versions or changesets.",
    "topostore history",
  ),
  "border-differs": finding(
    "The stored data behind the view `adjacency` does not match the edges.",
    "DGIWG-113 Annex G",
  ),
  "curve-differs": finding(
    "The line of an edge or a feature does not follow its stored curve definition.",
    "DGIWG-100 C23",
  ),
  "derived-layer-differs": finding("A derived feature is not the union of its members.", "DGIWG-113 Annex G"),
  "needless-node": finding("No feature, junction or user needs this node.", "topostore guarantee 6"),
  "needless-edge": finding("An edge is not part of any line and does not bound any area.", "topostore guarantee 6"),

  "dimension-exceeded": violation("A feature has a higher dimension than the profile allows.", "DGIWG-113 6.1"),
  "wrong-geometry-type": violation("A feature has another kind of geometry than its layer declares."),
  "multi-geometry": violation(
    "A feature consists of several points, lines or polygons, and the profile allows only one.",
    "ISO 19137",
  ),
  "interpolation-not-allowed": violation(
    "A curve has an interpolation that the profile does not allow.",
    "DGIWG-113 S19",
  ),
  "mixed-interpolations": violation(
    "A curve mixes several interpolations, and the profile allows only one in each curve.",
    "DGIWG-100 6.4.6",
  ),
  "heights-missing": violation("A vertex of a feature in a 3D dataset has no height.", "DGIWG-113 6.3"),
  "ring-too-short": violation("A 3D ring has fewer than three corners.", "ISO 19107 6.3.6"),
  "vertex-repeated": violation("A 3D ring has the same vertex twice in a row.", "DGIWG-113 S4"),
  "rings-intersect": violation("Two rings of a 3D polygon cross, or run along each other.", "DGIWG-113 S4"),
  "hole-misplaced": violation(
    "A hole lies outside its polygon or in another hole, or cuts the polygon in two.",
    "ISO 19107 6.3.7",
  ),
  "not-planar": violation(
    "A polygon deviates from its plane by more than the planarity tolerance, or has a fold.",
    "ISO 19107 6.4.36",
  ),
  "wrong-orientation": violation("A hole, a face or a whole shell has the wrong orientation.", "ISO 19107 6.3.8"),
  "too-few-faces": violation("A shell has fewer than four faces.", "ISO 19107 6.3.8"),
  "shell-not-closed": violation("A shell has an edge with only one face.", "ISO 19107 6.3.8"),
  "not-manifold": violation(
    "More than two faces of a surface meet at an edge, or a shell is pinched to a point.",
    "ISO 19107 6.3.8",
  ),
  "shell-disconnected": violation("A shell consists of several disconnected pieces.", "ISO 19107 6.3.8"),
  "shell-self-intersects": violation("Faces of one surface cross or touch.", "DGIWG-113 S4"),
  "shells-intersect": violation(
    "The shells of a solid cross, share an area, lie inside each other or cut the solid in two.",
    "ISO 19107 6.3.9",
  ),
  "cavity-outside": violation("An inner shell lies outside the outer shell.", "ISO 19107 6.3.9"),
  "primitives-intersect": violation("A line or a face passes through a face.", "DGIWG-113 S5"),
  "solids-overlap": violation("Two solids of one feature, or two solid primitives, overlap.", "DGIWG-113 S5"),
  "cannot-join": violation(
    "Parts lie so close together that the dataset's tolerances cannot decide how they meet.",
    "DGIWG-113 S5",
  ),
  "heights-differ": violation(
    "One position has two different heights, and the dataset's heights are `strict`.",
    "DGIWG-113 Annex H",
  ),
  "level-not-declared": violation(
    "A GML application schema does not declare its compliance level correctly.",
    "DGIWG-113 9.3",
  ),
  "element-not-allowed": violation(
    "A GML file has an element that its compliance level does not allow.",
    "DGIWG-113 Annex B",
  ),
  "markup-not-allowed": violation("A GML file encodes a geometry in a way that the profile forbids.", "DGIWG-113 A.2"),
  "schema-invalid": violation("A GML file is not valid against its application schema.", "DGIWG-113 C.2 (10.1)"),
  "curve-in-surface": violation(
    "In a GML file, the rings of a surface do not list exactly the curves that lie inside the surface.",
    "DGIWG-100 C21",
  ),
  "wrongly-isolated": violation(
    "In a GML file, a primitive is isolated in another primitive that is not at least two dimensions higher.",
    "DGIWG-113 S7",
  ),
  "not-in-complex": violation("A primitive in a GML file is not a member of any complex.", "DGIWG-113 S25"),
  "not-realized": violation(
    "In a GML file, the geometric and the topological primitives do not correspond one to one.",
    "DGIWG-113 S26",
  ),
  "coboundary-differs": violation(
    "In a GML file, a node or an edge does not list exactly the primitives that it bounds.",
    "DGIWG-113 S26",
  ),
  "chart-check-failed": violation("A chart fails a geometric check of S-58 or S-158 that has no code of its own."),
  "ring-not-closed": violation("A ring in a checked file does not end where it starts.", "DGIWG-100 C9"),
  "curve-not-simple": violation("A line crosses or touches itself.", "DGIWG-100 C7"),
  "features-overlap": violation("Two features share an area, a stretch of line or a point."),
  gap: violation("An area that must be covered is not covered by any feature."),
  "lines-cross": violation("Two lines meet at a place other than their ends."),
  dangle: violation("A line ends without meeting another line."),
  "pseudo-node": violation("Exactly two lines meet end to end, with no third line at the node."),
  "not-simple": violation("A line feature crosses, touches or runs along itself."),
  "multi-part": violation("A feature has several parts."),
  "not-covered": violation("Part of a feature is not covered by the rule's other layers."),
  "not-inside-one": violation("A feature does not lie within any single feature of the rule's other layers."),
  "cover-differs": violation("A place is covered by only one of the rule's two groups of layers."),
  "boundary-not-covered": violation(
    "Part of an area's boundary does not lie on a line or a boundary of the rule's other layers.",
  ),
  "not-on-boundary": violation("A point, or part of a line, does not lie on a boundary of the rule's other layers."),
  "end-not-covered": violation("A line ends where the rule's other layers have no feature."),
  "not-on-line-end": violation("A point is not at the end of any line of the rule's other layers."),
  "no-point-inside": violation("An area contains no point of the rule's other layers."),
  "not-one-point": violation("An area contains no point of the rule's other layers, or more than one."),
  "too-small": violation("A feature is below the minimum length or area, or has collapsed to an empty geometry."),
  "value-required": violation("A feature has no value in a required field."),
  "value-not-unique": violation("Several features have the same value in a field that must be unique."),
  "value-not-listed": violation("A value is not in the list of values that its field allows."),
  "value-out-of-range": violation("A value is outside the range that its field allows."),
  "pattern-not-matched": violation("A value does not match its field's pattern."),
  "reference-broken": violation("A value is not found in the layer or the table that its field refers to."),
} satisfies Record<string, CodeEntry>;

export type Code = keyof typeof CODES;
