"""Edits through the service with QGIS itself, without a window. Run it with the Python of QGIS 3.44 or later:

    micromamba create -p /tmp/qgis -c conda-forge qgis=3.44
    npm run build && micromamba run -p /tmp/qgis python scripts/check-qgis.py postgres://USER@HOST/EMPTY_DATABASE
"""
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from urllib.parse import urlparse

os.environ.update(QT_QPA_PLATFORM="offscreen", PROJ_NETWORK="OFF")
from qgis.core import (
    Qgis,
    QgsApplication,
    QgsDataSourceUri,
    QgsFeature,
    QgsFeatureRequest,
    QgsGeometry,
    QgsLineString,
    QgsPointXY,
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


def from_service(url, name, token, layer="parcels", more=""):
    return QgsVectorLayer(f"url='{url}/datasets/{name}' typename='{layer}' user='qgis' password='{token}' {more}", layer, "OAPIF")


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


def move_vertex(layer, old, new, features=None):
    """As the vertex tool does with topological editing on."""
    for feature in features or list(layer.getFeatures()):
        _, index, _, _, distance = feature.geometry().closestVertex(old)
        if distance < 1e-18:
            layer.moveVertex(new.x(), new.y(), feature.id(), index)


def merge(layer, kept, gone):
    union = QgsGeometry.unaryUnion([kept.geometry(), gone.geometry()])
    QgsVectorLayerEditUtils(layer).mergeFeatures(kept.id(), [kept.id(), gone.id()], kept.attributes(), union)


def edit(url, name, token):
    layer = from_service(url, name, token)
    check(f"{name}: the layer loads from the service, in {layer.crs().authid()}", layer.isValid() and layer.featureCount() == 9)
    check("it has the layer's fields, and no others", layer.fields().names() == ["use", "number"])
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
    Desk.logged.clear()
    is_saved = layer.commitChanges()
    QgsApplication.processEvents()
    check("without --adaptive it is refused, and QGIS logs why", not is_saved and "--adaptive" in " ".join(Desk.logged))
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


def seed_point(x, y):
    """In the metres of the seeds, from their south-west corner."""
    return QgsPointXY(500000 + x, 5000000 + y)


class Desk:
    """A layer in a QGIS of its own, which fetches by map extent, as one with a window does. It reloads only when told to."""

    layer = None
    features = []
    logged = []

    @staticmethod
    def open(url, name, token):
        Desk.layer = from_service(url, name, token, more="restrictToRequestBBOX='1'")
        Desk.look()

    @staticmethod
    def look(margin=1):
        request = QgsFeatureRequest().setFilterRect(QgsRectangle(seed_point(-margin, -margin), seed_point(120 + margin, 60 + margin)))
        Desk.features = list(Desk.layer.getFeatures(request))
        return sorted(feature["number"] for feature in Desk.features)

    @staticmethod
    def reload():
        Desk.layer.reload()
        Desk.look()

    @staticmethod
    def save(*edits):
        """Returns nothing if the edits were saved, and else what QGIS has logged."""
        Desk.layer.startEditing()
        for edit_name, *args in edits:
            Desk.look()
            getattr(Desk, edit_name)(*args)
        Desk.logged.clear()
        is_saved = Desk.layer.commitChanges()
        QgsApplication.processEvents()
        Desk.layer.rollBack()
        return "" if is_saved else " ".join(Desk.logged) or "refused without a word"

    @staticmethod
    def parcel(number):
        return next(feature for feature in Desk.features if feature["number"] == number)

    @staticmethod
    def set(number, field, value):
        Desk.layer.changeAttributeValue(Desk.parcel(number).id(), Desk.layer.fields().indexOf(field), value)

    @staticmethod
    def move(old, new):
        move_vertex(Desk.layer, seed_point(*old), seed_point(*new), Desk.features)

    @staticmethod
    def split(number, start, end):
        Desk.layer.selectByIds([Desk.parcel(number).id()])
        Desk.layer.splitFeatures(QgsLineString([seed_point(*start), seed_point(*end)]), False, False)

    @staticmethod
    def merge(kept, gone):
        merge(Desk.layer, Desk.parcel(kept), Desk.parcel(gone))

    @staticmethod
    def delete(number):
        Desk.layer.deleteFeature(Desk.parcel(number).id())

    @staticmethod
    def draw(number, corner, opposite):
        feature = QgsFeature(Desk.layer.fields())
        feature["number"] = number
        feature.setGeometry(QgsGeometry.fromRect(QgsRectangle(seed_point(*corner), seed_point(*opposite))))
        Desk.layer.addFeature(feature)


def start_qgis():
    start_qgis.app = QgsApplication([], False)
    start_qgis.app.initQgis()
    QgsApplication.messageLog().messageReceived.connect(lambda message, *_: Desk.logged.append(message))


def colleagues(url, name, token):
    """Ana and Ben each run QGIS in a process of their own. They share a token, so the user does not tell them apart."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, start_qgis) as ana, ProcessPoolExecutor(1, spawn, start_qgis) as ben:

        def saves(who, what, *edits):
            logged = who.submit(Desk.save, *edits).result()
            check(f"{what} is saved {logged}", not logged)

        def is_refused(who, what, reason, *edits):
            before = topostore("info", name)["changeset"]
            logged = who.submit(Desk.save, *edits).result()
            is_right = reason in logged and topostore("info", name)["changeset"] == before
            check(f"{what} is refused, and QGIS logs why {'' if is_right else logged}", is_right)

        def reload():
            for who in (ana, ben):
                who.submit(Desk.reload).result()

        for who in (ana, ben):
            who.submit(Desk.open, url, name, token).result()
        shares = {str(key): 1 for key in range(1, 10)}
        saves(ana, "Ana's field", ("set", "001", "use", "school"))
        saves(ana, "her second change of it", ("set", "001", "use", "library"))
        for who, viewer in ((ana, "Ana"), (ben, "Ben")):
            check(f"on zooming out, {viewer} sees each parcel once", who.submit(Desk.look, 50).result() == [f"{n:03}" for n in range(1, 10)])
        is_refused(ben, "Ben's change of that field", 'field "use" of parcels/1', ("set", "001", "use", "shop"))
        is_refused(ben, "his delete of that parcel", 'field "use" of parcels/1', ("delete", "001"))
        saves(ben, "his change of its shape", ("move", (0, 0), (-6, 0)))
        saves(ben, "his change of another field", ("set", "001", "number", "101"))
        is_refused(ana, "Ana's change of that shape", "shape of parcels/1", ("move", (0, 0), (0, -4)))
        rows = topostore("sql", f"SELECT number, use FROM topo_{name}.layer_parcels WHERE key = '1'")
        check("the parcel has the work of both", rows == [{"number": "101", "use": "library"}])
        reload()
        saves(ben, "after a reload, Ben's change of that field", ("set", "101", "use", "shop"))
        shares = expect_areas(name, "fields and shapes", {"1": 1.1}, shares)

        saves(ana, "Ana's corner of four parcels", ("move", (60, 20), (63, 22)))
        saves(ana, "her second move of it, with a field", ("move", (63, 22), (66, 24)), ("set", "005", "use", "park"))
        is_refused(ben, "Ben's move of that corner", "the shape of parcels/", ("move", (60, 20), (55, 15)))
        shares = expect_areas(name, "a contested corner", {"2": 1.2, "6": 0.8}, shares)

        reload()
        saves(ben, "after a reload, Ben's move of that corner", ("move", (66, 24), (60, 20)))
        shares = expect_areas(name, "the corner back in place", {"2": 1, "6": 1}, shares)
        reload()

        saves(ana, "Ana's split", ("split", "008", (40, 35), (40, 65)))
        is_refused(ben, "Ben's merge with the parcel that she has split", "takes area from parcels/", ("merge", "007", "008"))
        saves(ana, "Ana's new parcel", ("draw", "011", (90, 0), (120, 20)))
        saves(ana, "her change to it", ("move", (120, 0), (120, -4)), ("set", "011", "use", "lane"))
        is_refused(ben, "Ben's new parcel in the same place", "takes area from parcels/11", ("draw", "012", (90, 0), (105, 20)))
        reload()
        saves(ben, "after a reload, Ben's new parcel", ("draw", "012", (90, 0), (105, 20)))
        saves(ben, "his merge", ("merge", "004", "007"))
        is_refused(ana, "Ana's change to the parcel that has gone", "parcels/7 is gone", ("set", "007", "use", "wood"))
        expect_areas(name, "a split and a merge", {"8": 2 / 3, "10": 1 / 3, "11": 0.6, "12": 0.5, "4": 2, "7": None}, shares)


def from_database(name, view):
    """As the browser panel finds it."""
    at = urlparse(DATABASE)
    uri = QgsDataSourceUri()
    uri.setConnection(at.hostname, str(at.port or 5432), at.path[1:], at.username, at.password or "")
    connection = QgsProviderRegistry.instance().providerMetadata("postgres").createConnection(uri.uri(), {})
    table = connection.table(f"topo_{name}", view)
    uri.setDataSource(table.schema(), table.tableName(), table.geometryColumn(), "", table.primaryKeyColumns()[0])
    uri.setWkbType(table.geometryColumnTypes()[0].wkbType)
    return QgsVectorLayer(uri.uri(), view, "postgres")


def subdivision(url, name, token):
    """The layer is protected and not adaptive, so each of these saves would be refused in the dataset itself."""
    topostore("layer", name, "parcels", "--no-adaptive")
    topostore("protect", name, "--layer", "parcels")
    topostore("draft", "create", name, "plan")
    shares = {str(key): 1 for key in range(1, 10)}
    check("a contributor is offered no editing of the dataset", not from_service(url, name, token).supportsEditing())

    layer = from_service(url, f"{name}/drafts/plan", token)
    check("the draft loads from the service, for editing", layer.featureCount() == 9 and layer.supportsEditing())
    layer.startEditing()
    layer.selectByIds([parcel(layer, "005").id()])
    layer.splitFeatures(QgsLineString([seed_point(50, 15), seed_point(50, 45)]), False, True)
    commit(layer, "a split in the draft")
    check("the draft has both pieces, and no remainder", len(list(layer.getFeatures())) == 10)

    topostore("draft", "views", name, "plan")
    view = from_database(name, "draft_plan_parcels")
    check("its view loads from the database, with that split", view.isValid() and len(list(view.getFeatures())) == 10)
    view.startEditing()
    # A corner of four parcels goes 6 m west and 4 m south.
    move_vertex(view, seed_point(30, 20), seed_point(24, 16))
    commit(view, "a moved corner in the view")
    view.startEditing()
    view.selectByIds([parcel(view, "007").id()])
    view.splitFeatures(QgsLineString([seed_point(10, 35), seed_point(10, 65)]), False, False)
    commit(view, "a split in the view")

    diff = topostore("draft", "diff", name, "plan")
    obstacles = diff["conflicts"] + diff["findings"]
    check(f"nothing stands in the way of the merge {obstacles or ''}", not obstacles)
    expect_areas(name, "before the merge", {}, shares)
    topostore("draft", "submit", name, "plan")
    topostore("draft", "approve", name, "plan", "--author", "registrar")
    merged = topostore("draft", "merge", name, "plan", "--author", "registrar")
    check("the user is among the merge's authors", "qgis_contributor" in merged["authors"])
    # The corner takes 120 m² from parcel 1. Parcel 5 gains 60 m² in the west, and 40 m² up to the cut's end in the south.
    changed = {"1": 480 / 600, "2": 620 / 600, "5": 500 / 600, "10": 1 / 3, "7": 2 / 3, "11": 1 / 3}
    expect_areas(name, "a subdivision through a draft", changed, shares)


def read(url, name, token):
    count = topostore("info", name)
    edges = from_service(url, name, token, "edges")
    check("the edges load", edges.isValid() and edges.featureCount() == count["edges"])
    check("a viewer is offered no editing", not from_service(url, name, token).supportsEditing())
    layer = from_database(name, "layer_parcels")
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
    start_qgis()
    print("QGIS", Qgis.version())
    datasets = {"qgis_metres": "32633", "qgis_degrees": "4326", "qgis_etrs": "4258"}
    imported = {**datasets, "qgis_shared": "32633", "qgis_drafted": "32633"}
    for name, srid in imported.items():
        topostore("import", name, str(ROOT / "seeds/parcels.geojson"), "--srid", srid, "--z", "loose")
        for rule in ["no-overlaps", "no-gaps"]:
            topostore("rule", "add", name, rule, "parcels")
        topostore("layer", name, "parcels", "--adaptive")
    roles = ["editor", "contributor", "viewer"]
    editor, contributor, viewer = (topostore("user", "add", f"qgis_{role}", "--role", role)["token"] for role in roles)
    with tempfile.TemporaryFile() as log:
        service = subprocess.Popen([*CLI, "serve", "--port", "0"], stdout=subprocess.PIPE, stderr=log)
        try:
            url = json.loads(service.stdout.readline())["url"]
            for name in datasets:
                edit(url, name, editor)
            colleagues(url, "qgis_shared", editor)
            subdivision(url, "qgis_drafted", contributor)
            refusal(url, "qgis_metres", editor)
            oddities(url, "qgis_metres", editor)
            read(url, "qgis_metres", viewer)
        finally:
            service.terminate()
            for name in imported:
                topostore("drop", name)
            for role in roles:
                topostore("user", "drop", f"qgis_{role}")
    print(f"{check.failures} failed", flush=True)
    os._exit(1 if check.failures else 0)


if __name__ == "__main__":
    main()
