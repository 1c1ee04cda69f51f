"""Edits through the service with QGIS itself, without a window. Run it with the Python of QGIS 3.44 or later:

    micromamba create -p /tmp/qgis -c conda-forge qgis=3.44
    npm run build && micromamba run -p /tmp/qgis python scripts/check-qgis.py postgres://USER@HOST/EMPTY_DATABASE
"""
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.parse import urlparse

os.environ.update(QT_QPA_PLATFORM="offscreen", PROJ_NETWORK="OFF")
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsDataSourceUri,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsProviderRegistry,
    QgsRectangle,
    QgsVectorLayer,
    QgsVectorLayerEditUtils,
)

ROOT = Path(__file__).resolve().parent.parent
DATABASE = sys.argv[1]
CLI = ["node", str(ROOT / "dist/cli/main.js"), "--db", DATABASE, "--json"]


def topostore(*args):
    done = subprocess.run([*CLI, *args], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


def check(what, holds):
    print(("ok      " if holds else "FAILED  ") + what)
    check.failures += not holds


check.failures = 0


def from_service(url, name, token, layer="parcels"):
    return QgsVectorLayer(f"url='{url}/datasets/{name}' typename='{layer}' user='qgis' password='{token}'", layer, "OAPIF")


def parcel(layer, number):
    return next(feature for feature in layer.getFeatures() if feature["number"] == number)


def commit(layer, what):
    is_saved = layer.commitChanges()
    check(f"{what} is saved {'' if is_saved else layer.commitErrors() + layer.dataProvider().errors()}", is_saved)
    layer.rollBack()
    layer.reload()


def areas(name):
    rows = topostore("sql", f"SELECT key, topo_{name}.area_of(geom) AS area FROM topo_{name}.feature")
    return {row["key"]: row["area"] for row in rows}


def expect_areas(name, what, changed, before):
    """The shares are of one parcel of the seeds. A key with None must be gone."""
    now = areas(name)
    wanted = {key: share for key, share in {**before, **changed}.items() if share is not None}
    unit = now["9"]
    # In degrees the seeds are not quite parallelograms. Six decimals would be off by 1e-3.
    is_right = now.keys() == wanted.keys() and all(abs(now[key] / unit - wanted[key]) < 5e-5 for key in wanted)
    check(f"{what}: the areas are right {'' if is_right else {key: area / unit for key, area in now.items()}}", is_right)
    check(f"{what}: the dataset is sound, with no sliver", topostore("audit", name)["findings"] == [])
    return wanted


def move_vertex(layer, old, new):
    """As the vertex tool does with topological editing on."""
    for feature in list(layer.getFeatures()):
        _, index, _, _, distance = feature.geometry().closestVertex(old)
        if distance < 1e-18:
            layer.moveVertex(new.x(), new.y(), feature.id(), index)


def merge(layer, kept, gone):
    union = QgsGeometry.unaryUnion([kept.geometry(), gone.geometry()])
    QgsVectorLayerEditUtils(layer).mergeFeatures(kept.id(), [kept.id(), gone.id()], kept.attributes(), union)


def edit(url, name, token):
    layer = from_service(url, name, token)
    check(f"{name}: the layer loads from the service, in {layer.crs().authid()}", layer.isValid() and layer.featureCount() == 9)
    box = parcel(layer, "001").geometry().asMultiPolygon()[0][0]
    corners = sorted(box[:-1], key=lambda p: (round(p.y() - box[0].y(), 4), p.x()))

    def at(x, y):
        """In the metres of the seeds, from their south-west corner."""
        origin, east, north = corners[0], corners[1] - corners[0], corners[2] - corners[0]
        return origin + east * (x / 30) + north * (y / 20)

    def vertex(number, x, y):
        return parcel(layer, number).geometry().closestVertex(at(x, y))[0]

    shares = {str(key): 1 for key in range(1, 10)}
    layer.startEditing()
    layer.changeAttributeValue(parcel(layer, "005").id(), layer.fields().indexOf("use"), "école")
    commit(layer, "a property")
    use = topostore("sql", f"SELECT use FROM topo_{name}.layer_parcels WHERE key = '5'")
    check("the property has changed", use == [{"use": "école"}])

    # A corner of four parcels goes 6 m east and 4 m north.
    layer.startEditing()
    move_vertex(layer, vertex("005", 30, 20), at(36, 24))
    commit(layer, "a moved corner")
    shares = expect_areas(name, "a moved corner", {"1": 1.2, "5": 0.8}, shares)

    layer.startEditing()
    layer.selectByIds([parcel(layer, "008").id()])
    layer.splitFeatures(QgsLineString([at(40, 35), at(40, 65)]), False, True)
    commit(layer, "a split at the rim")
    shares = expect_areas(name, "a split at the rim", {"8": 2 / 3, "10": 1 / 3}, shares)

    layer.startEditing()
    layer.selectByIds([parcel(layer, "005").id()])
    layer.splitFeatures(QgsLineString([at(54, 15), at(54, 45)]), False, True)
    commit(layer, "a split in the middle")
    # The piece is 6 m wide, and its south side rises by 1 m.
    shares = expect_areas(name, "a split in the middle", {"5": 0.8 - 117 / 600, "11": 117 / 600}, shares)

    layer.startEditing()
    merge(layer, parcel(layer, "003"), parcel(layer, "006"))
    commit(layer, "a merge")
    shares = expect_areas(name, "a merge", {"3": 2, "6": None}, shares)

    layer.startEditing()
    layer.selectByIds([parcel(layer, "007").id()])
    layer.splitFeatures(QgsLineString([at(10, 35), at(10, 65)]), False, False)
    layer.selectByIds([feature.id() for feature in layer.getFeatures() if feature["number"] == "007"])
    layer.splitFeatures(QgsLineString([at(-5, 45), at(35, 45)]), False, False)
    commit(layer, "two splits that cross")
    check("they leave four pieces, and no remainder", len(areas(name)) == len(shares) + 3)
    check("and no sliver", topostore("audit", name)["findings"] == [])

    request = QgsFeatureRequest().setFilterRect(QgsRectangle(at(1, 1), at(2, 2)))
    check("a box finds its parcel", [feature["number"] for feature in layer.getFeatures(request)] == ["001"])
    layer.setSubsetString("\"use\" = 'école'")
    check("a filter finds both pieces", layer.featureCount() == 2)
    authors = {entry["author"] for entry in topostore("log", name)[:-1]}
    check("the user is the author", authors == {"qgis_editor"})


def refusal(url, name, token):
    topostore("layer", name, "parcels", "--no-adaptive")
    layer = from_service(url, name, token)
    layer.startEditing()
    layer.translateFeature(parcel(layer, "009").id(), -1, 0)
    logged = []
    QgsApplication.messageLog().messageReceived.connect(lambda message, *_: logged.append(message))
    is_saved = layer.commitChanges()
    QgsApplication.processEvents()
    check("without --adaptive it is refused, and QGIS logs why", not is_saved and "--adaptive" in " ".join(logged))
    layer.rollBack()


def oddities(url, name, token):
    points = [("12", [500001, 5000001, 7]), ("12#2", [500002, 5000002, 8]), ("é?%41", [500003, 5000003, 9])]
    operations = [{"op": "insert", "layer": "marks", "key": key, "properties": {"z": at[2]}, "geometry": {"type": "Point", "coordinates": at}} for key, at in points]
    subprocess.run([*CLI, "edit", name, "-"], input=json.dumps({"operations": operations}), text=True, check=True, capture_output=True)
    layer = from_service(url, name, token, "marks")
    ids = {feature["z"]: feature.id() for feature in layer.getFeatures()}
    layer.startEditing()
    layer.deleteFeature(ids[8])
    layer.translateFeature(ids[9], 1, 0)
    commit(layer, "a change to features with odd keys")
    rows = topostore("sql", f"SELECT key, ST_XMin(geom) - 500000 AS x, ST_ZMin(geom) AS z FROM topo_{name}.layer_marks ORDER BY id")
    check("the right ones have changed, and kept their heights", rows == [{"key": "12", "x": 1, "z": 7}, {"key": "é?%41", "x": 4, "z": 9}])


def read(url, name, token):
    count = topostore("info", name)
    edges = from_service(url, name, token, "edges")
    check("the edges load", edges.isValid() and edges.featureCount() == count["edges"])
    check("a viewer is offered no editing", not from_service(url, name, token).supportsEditing())
    # As the browser panel finds it.
    at = urlparse(DATABASE)
    uri = QgsDataSourceUri()
    uri.setConnection(at.hostname, str(at.port or 5432), at.path[1:], at.username, at.password or "")
    connection = QgsProviderRegistry.instance().providerMetadata("postgres").createConnection(uri.uri(), {})
    table = connection.table(f"topo_{name}", "layer_parcels")
    uri.setDataSource(table.schema(), table.tableName(), table.geometryColumn(), "", table.primaryKeyColumns()[0])
    uri.setWkbType(table.geometryColumnTypes()[0].wkbType)
    source = uri.uri()
    layer = QgsVectorLayer(source, "parcels", "postgres")
    is_whole = layer.isValid() and len(list(layer.getFeatures())) == count["layers"][0]["features"]
    check(f"layer_parcels loads from the database, in {layer.crs().authid()}", is_whole and layer.crs().postgisSrid() == count["srid"])
    heard = []
    layer.dataProvider().notify.connect(heard.append)
    layer.dataProvider().setListening(True)
    time.sleep(1)
    topostore("undo", name, str(count["changeset"]))
    for _ in range(30):
        time.sleep(0.1)
        QgsApplication.processEvents()
    check("it is notified of a commit, once", len(heard) == 1)
    layer.dataProvider().setListening(False)


def main():
    app = QgsApplication([], False)
    app.initQgis()
    print("QGIS", Qgis.version())
    datasets = {"qgis_metres": "32633", "qgis_degrees": "4326", "qgis_etrs": "4258"}
    for name, srid in datasets.items():
        topostore("import", name, str(ROOT / "seeds/parcels.geojson"), "--srid", srid, "--z", "loose")
        for rule in ["no-overlaps", "no-gaps"]:
            topostore("rule", "add", name, rule, "parcels")
        topostore("layer", name, "parcels", "--adaptive")
    editor, viewer = (topostore("user", "add", f"qgis_{role}", "--role", role)["token"] for role in ["editor", "viewer"])
    with tempfile.TemporaryFile() as log:
        service = subprocess.Popen([*CLI, "serve", "--port", "0"], stdout=subprocess.PIPE, stderr=log)
        try:
            url = json.loads(service.stdout.readline())["url"]
            for name in datasets:
                edit(url, name, editor)
            refusal(url, "qgis_metres", editor)
            oddities(url, "qgis_metres", editor)
            read(url, "qgis_metres", viewer)
        finally:
            service.terminate()
            for name in datasets:
                topostore("drop", name)
            for role in ["editor", "viewer"]:
                topostore("user", "drop", f"qgis_{role}")
    print(f"{check.failures} failed", flush=True)
    os._exit(1 if check.failures else 0)


main()
