/** The examples in the help of the commands. A test parses each one against the real definitions. */
import type { Command } from "commander";

/** An example belongs to the command, and to the subcommand, with which its line begins. */
export const EXAMPLES: [purpose: string, line: string][] = [
  ["Load a file, with keys from its field lot", "import town seeds/lots.shp --id lot"],
  ["Snap boundaries that are within 5 cm of each other", "import snapped seeds/lots.shp --id lot --tolerance 0.05"],
  ["Preview what the next delivery would change", "import town delivery.gpkg --layer lots --id lot --sync --dry-run"],
  ["Load a table from another database", "import town --table public.roads --from postgres://localhost/gis"],
  ["Write all layers to a GeoPackage", "export cadastre -o cadastre.gpkg"],
  ["Write one layer for a web map", "export cadastre -o parcels.geojson --layer parcels --srid 4326"],
  ["Make a dataset in UTM zone 33N, on a millimetre grid", "create county --srid 32633 --resolution 0.001"],
  ["List all datasets", "info"],
  ["Show the settings and layers of a dataset", "info cadastre"],
  ["Delete a dataset without being asked to confirm", "drop cadastre --yes"],
  ["Preview a changeset", "edit cadastre split.json --dry-run"],
  ["Commit the changeset with a message", 'edit cadastre split.json -m "Divide parcel 5"'],
  ["Set a value by a condition", "update cadastre parcels --where \"use = 'farmland'\" --set use=park"],
  [
    "Take values from a CSV file whose column parcel has the keys",
    "update cadastre parcels --values uses.csv --id parcel",
  ],
  ["Preview each area before and after the corners move", "adjust cadastre corners.csv --dry-run"],
  ["Derive the layer zones, with one feature for each value of use", "dissolve cadastre parcels --by use --as zones"],
  ["Drop the derived layer", "dissolve cadastre zones --drop"],
  ["Add a field", "field add cadastre parcels floors --type integer"],
  ["Rename a field", "field rename cadastre parcels floors storeys"],
  ["Convert a field's values to text", "field retype cadastre parcels storeys --type text"],
  ["Drop a field, and erase its values from the history", "field drop cadastre parcels storeys --purge"],
  ["Speed up filters on a field", "field index cadastre parcels use"],
  ["Make an empty layer that takes only lines", "layer cadastre fences --create --geometry-type line"],
  ["Keep legal dates for a layer, and never reuse its keys", "layer cadastre parcels --register"],
  [
    "Start a draft, which other commands then take as --draft school",
    'draft create cadastre school -m "Cut off a lot for the school"',
  ],
  ["List the drafts, including merged and discarded ones", "draft list cadastre --all"],
  ["Make views through which SQL can edit the draft", "draft views cadastre school"],
  ["List the draft's changes, and draw them on a map", "draft diff cadastre school --report school.html"],
  ["Bring in what has changed in the dataset since the draft began", "draft update cadastre school"],
  ["Settle a conflict in favour of the draft", "draft resolve cadastre school parcels/5 --take draft"],
  ["Submit the draft for review", "draft submit cadastre school"],
  ["Send the draft back to its authors", 'draft return cadastre school -m "The lot needs access to the road"'],
  ["Approve the draft", "draft approve cadastre school --author registry"],
  [
    "Merge the draft, with its legal date and plan",
    'draft merge cadastre school --effective 2024-03-01 --record "Plan 12"',
  ],
  ["Merge the approved drafts whose effective date has come", "draft merge cadastre --due"],
  ["Throw the draft's changes away", "draft discard cadastre school"],
  ["Require two approvals for every change to the parcels", "protect cadastre --layer parcels --approvals 2"],
  ["Allow direct edits again", "protect cadastre --off"],
  ["List the last ten changesets that changed a parcel", "log cadastre --feature parcels/5 --limit 10"],
  ["Show what has changed since changeset 1, also on a map", "diff cadastre 1 --report changes.html"],
  ["Reverse changeset 2", "undo cadastre 2"],
  ["List the parcels that a parcel was made from", "lineage cadastre parcels/10 --ancestors"],
  ["Preview dropping the states before changeset 3", "prune cadastre --before 3"],
  ["List the parcels with their areas", 'sql "SELECT key, use, ST_Area(geom) FROM topo_cadastre.layer_parcels"'],
  ["List the features that share a border with a parcel", "neighbors cadastre parcels/5"],
  ["Include the features that meet it only at a corner", "neighbors cadastre parcels/5 --by node"],
  ["Show the DE-9IM matrix of two parcels, and the predicates that hold", "relate cadastre parcels/5 parcels/6"],
  ["List the parcels within a zone", "related cadastre parcels within zones/farmland"],
  ["List how much of each parcel lies in each zone", "overlay cadastre parcels zones"],
  ["Find roads that are cut off from the others", "components city roads --by node"],
  ["List the areas on each side of a road", "sides city roads/1"],
  ["Print the outline of two parcels", "combine cadastre union parcels/5 parcels/6"],
  ["Show what lies at a position", "at cadastre 500045,5000030"],
  ["List the edges that bound a parcel", "navigate cadastre parcels/5 boundary"],
  ["List the edges that meet at a node", "navigate cadastre node:1 coboundary"],
  [
    "Find the boundary of two faces, in which a shared edge cancels out",
    'expression cadastre "face:1 + face:2" --boundary',
  ],
  [
    "Find the quickest route, where the field minutes has each road's cost",
    "route city roads --from 0,0 --to 100,50 --cost minutes",
  ],
  ["Show what lies within 500 and 1,000 metres by road", "reach city roads --from 0,0 --within 500,1000"],
  ["Make a view for pgRouting that respects one-way streets", "network city roads --oneway oneway"],
  ["Forbid overlaps between parcels", "rule add cadastre no-overlaps parcels"],
  ["Require a value in the field use", "rule add cadastre required parcels --field use"],
  ["List the rules with their ids", "rule list cadastre"],
  ["Drop a rule", "rule drop cadastre no-overlaps parcels"],
  ["Allow one violation of rule 1", 'rule except cadastre 1 --at 500060,5000010 --reason "The border is in dispute"'],
  ["List the exceptions with their ids", "rule exceptions cadastre"],
  ["Drop exception 1", "rule unexcept cadastre 1"],
  ["List each pair of lots that overlap", "overlaps town lots"],
  ["List the holes between the lots", "gaps town lots"],
  ["Preview the cleaning", "clean town lots"],
  ["Clean the layer, and fill every gap under 2 square metres", "clean town lots --gaps 2 --apply"],
  ["Audit a dataset, and write a report with a map", "audit cadastre --report audit.html"],
  ["Keep running, and audit all datasets at two each night", 'audit --schedule "0 2 * * *" --report "{dataset}.html"'],
  ["Preview the repair", "repair cadastre"],
  ["Write the repair", "repair cadastre --apply"],
  ["List all profiles", "profiles"],
  ["List the constraints of the default profile", "profiles L5.2D.2d"],
  ["Find the highest level that a file meets", "check seeds/parcels.geojson"],
  ["List a file's violations of one profile", "check seeds/lots.shp --profile L5.2D.2d"],
  ["See whether a dataset meets a stricter profile", "promote cadastre --profile L6.2D.2d --dry-run"],
  ["Serve on http://127.0.0.1:8081", "serve --port 8081"],
  ["Add an editor of one dataset, and print the token", "user add north --role editor --dataset cadastre"],
  ["Replace a token with one that expires in 90 days", "user rotate north --expires 90d"],
  ["Drop a user", "user drop north"],
  [
    "Let a user edit the parcels in one district",
    "user grant north --dataset county --role editor --layer parcels --area districts/north",
  ],
  ["Remove a user's rights on a dataset", "user revoke north --dataset county"],
  ["List the users with their rights", "user list"],
  ["Show who has changed a user's rights", "user log --user north"],
  ["Let the PostgreSQL role analysts read a dataset", "grant cadastre analysts"],
  ["Back up a dataset", "dump cadastre -o cadastre.dump"],
  ["Restore a dump under a new name", "restore cadastre_copy cadastre.dump"],
  ["Add an empty database as the server east", "server add east postgres://gis@east.example.org/gis"],
  ["List the servers with their datasets", "server list"],
  ["Forget a server that has no datasets", "server drop east"],
  ["Move a dataset to the server east", "move cadastre --to east"],
  ["Give up a move that was interrupted", "move cadastre --abort"],
  ["Upgrade the database on a server", "migrate --db postgres://localhost/gis"],
];

export function addExamples(commands: readonly Command[], prefix = ""): void {
  for (const command of commands) {
    const path = `${prefix}${command.name()} `;
    command.addHelpText("after", () => describeExamples(path));
    addExamples(command.commands, path);
  }
}

function describeExamples(path: string): string {
  const examples = EXAMPLES.filter(([, line]) => `${line} `.startsWith(path));
  const lines = examples.map(([purpose, line]) => `  # ${purpose}\n  topostore ${line}`);
  return `\n${examples.length === 1 ? "Example" : "Examples"}:\n${lines.join("\n")}`;
}
