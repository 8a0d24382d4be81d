"""Position tables in many hands: the right columns and unit, or a warning whose advice works."""

import re

import numpy as np
import pytest

POINTS = {"a": (0, 0), "b": (3, 0), "c": (3, 3), "d": (9, 3)}
LINKS = {("a", "b"), ("a", "c"), ("b", "c")}


def table(header, row="{name},{x},{y}", metres=1):
    cells = [
        {"name": name, "x": f"{x / metres:.12g}", "y": f"{y / metres:.12g}", "n": n, "zone": f"zone{n}"}
        for n, (name, (x, y)) in enumerate(POINTS.items(), 1)
    ]
    return "\n".join([header, *(row.format(**values) for values in cells)])


def assert_right(model):
    assert list(model.variables) == list(POINTS)
    assert np.allclose([robot.position for robot in model.variables.values()], list(POINTS.values()))
    assert set(model.links) == LINKS


@pytest.mark.parametrize(
    "text",
    [
        *(table(header) for header in ("robot,pose_x,pose_y", "ID,PosX,PosY", "bot,cx,cy", "name,easting,northing")),
        *(table(header) for header in ("Nom,Abscisse,Ordonnée", "名称,横坐标,纵坐标", "Имя,Х,У", "#,x,y", ",x,y")),
        table("name,x in map frame,y in map frame"),
        table("name,x (east),y (north)"),
        table("robot,pose_x,pose_y,yaw", "{name},{x},{y},1"),
        table("name,x vel,y vel,x pos,y pos", "{name},0,{n},{x},{y}"),
        table("name,vx,vy,px,py", "{name},0,{n},{x},{y}"),
        table("name,x [m/s],y [m/s],x [m],y [m]", "{name},0,{n},{x},{y}"),
        table("name,x_goal,y_goal,x,y", "{name},7,{n},{x},{y}"),
        table("nimi,x nopeus,y nopeus,x,y", "{name},0,{n},{x},{y}"),
        table("id,f.orientation.x,f.orientation.y,f.position.x,f.position.y", "{name},0,1,{x},{y}"),
        table("name,lat,lon,x,y", "{name},50,8,{x},{y}"),
        table("Zone Name,Robot ID,x,y", "{zone},{name},{x},{y}"),
        table("Zonenname;Robotername;Y-Koordinate;X-Koordinate", "{zone};{name};{y};{x}"),
        table("Nom de zone;Nom du robot;Position X;Position Y", "{zone};{name};{x};{y}"),
        table("Zona,Nombre del robot,Posición Y,Posición X", "{zone},{name},{y},{x}"),
        table("区域名称，机器人编号，X坐标，Y坐标", "{zone}，{name}，{x}，{y}"),
        table("kulma,x,y,laite", "0.{n},{x},{y},{name}"),
        table(",name,x,y", "{n},{name},{x},{y}"),
        table("# x y id", "{x} {y} {name}"),
        table("# Hall 3\n# columns: y x name\n# measured on Monday", "{y},{x},{name}"),
        table("# x and y\n% of hall 3"),
        table("Robot ID  y  x", "{name}  {y}  {x}"),
        table("| name | x | y |\n|---|--:|--:|", "| {name} | {x} | {y} |"),
        table("", "{x} {y} {name}"),
        table("# the north yard, with yaw in degrees\nname,x,y"),
        table("name,x,y", "{name},{x}．０,{y}"),
        table("# aisles are 900 mm wide\nname,x,y\n# e,1,1"),
        table("Robot ID,x (mm),y (mm)", metres=0.001),
        table("name,pos_x_mm,pos_y_mm", metres=0.001),
        table("nazwa,x (milimetry),y (milimetry)", metres=0.001),
        table("nimi,x_millimetriä,y_millimetriä", metres=0.001),
        table("name,xmm,ymm", metres=0.001),
        table("name x (mm) y (mm)", "{name} {x} {y}", metres=0.001),
        table("# name x[mm] y[mm]", "{name} {x} {y}", metres=0.001),
        table("name,x,y\n,[mm],[mm]", metres=0.001),
        table("名称,X坐标（毫米）,Y坐标（毫米）", metres=0.001),
        table("name,x [cm],y [cm]", metres=0.01),
        table("Name,X in Zentimetern,Y in Zentimetern", metres=0.01),
        table("name,x/cm,y/cm", metres=0.01),
        table("name,x_in,y_in", metres=0.0254),
        table("nombre,x (pulgadas),y (pulgadas)", metres=0.0254),
        table('name,x ("),y (")', metres=0.0254),
        table("name,x (ft),y (ft)", metres=0.3048),
        table("name,XKm,YKm", metres=1000),
    ],
    ids=lambda text: ascii(text.partition("\n")[0]),
)
def test_a_clear_table_is_read_quietly(warned, layout, text):
    model, warnings = warned(layout(text, "range: 5"))
    assert warnings == []
    assert_right(model)


@pytest.mark.parametrize(
    ("text", "doubt", "remedy"),
    [
        (table("nimi,pysty,vaaka", "{name},{y},{x}"), "no heading", "columns: [nimi, vaaka, pysty]"),
        (table("0,1,2"), "no heading", "columns: [1, 2, 3]"),
        (table("Name,Länge,Breite"), "no heading", "columns: [1, 2, 3]"),
        (table("nimi,vaaka (mm),pysty (mm)", metres=0.001), "no heading", "columns: [1, 2, 3]"),
        (table("name,x1,y1,x2,y2", "{name},{n},0,{x},{y}"), "'x2' could also be x", "columns: [name, X2, Y2]"),
        (table("name,x vel,y vel,u,v", "{name},{n},0,{x},{y}"), "does not look like a position", "columns: [1, 4, 5]"),
        (table("id,name,x,y", "{n},{name},{x},{y}"), "'name' could also name", "columns: [name, x, y]"),
        (table("Zone Name,laite,x,y", "{zone},{name},{x},{y}"), "'laite' could also name", "columns: [2, 3, 4]"),
        (table("", "{zone} {name} {x} {y}"), "column 2 could also name", "columns: [2, 3, 4]"),
        (table("name,x,y", metres=0.001), "far beyond the range", "unit: mm"),
        (table("", metres=0.01), "far beyond the range", "unit: centimetres"),
        (table("# in feet\nname,x,y", metres=0.3048), "line 1 says 'feet'", "unit: ft"),
        (table("name,x,y,unit", "{name},{x},{y},ft", metres=0.3048), "line 2 says 'ft'", "unit: ft"),
        (table("name,x_px,y_px", metres=0.5), "the unit of 'x_px' is unknown", "unit: 0.5"),
        (table("name,x [10 cm],y [10 cm]", metres=0.1), "is unknown", "unit: dm"),
        (table("nimi,x (tuumaa),y (tuumaa)", metres=0.0254), "is unknown", "unit: in"),
        (table("namn,x_fot,y_fot", metres=0.3048), "'fot' may be a unit", "unit: ft"),
        (table("key,x,y,Owner Name", "{name},{x},{y},{zone}"), "took 'key' for the name", "columns: [1, 2, 3]"),
        (table("Area Name,x,y,tag", "{zone},{x},{y},{name}"), "'tag' could also name", "columns: [4, 2, 3]"),
        (table("namn,ö,n,x fart,y fart", "{name},{x},{y},{n},0"), "other than a position", "columns: [1, 2, 3]"),
        (table("No.,Name,x,y", "{n},{name},{x},{y}"), "took 'Name' for the name", "columns: [2, 3, 4]"),
        (table("Sensor,Robot,x,y", "lidar,{name},{x},{y}"), "took 'Robot' for the name", "columns: [2, 3, 4]"),
        (table("stamp,frame_id,x,y", "1{n},{name},{x},{y}"), "took 'frame_id' for", "columns: [2, 3, 4]"),
        (table("name,x,y (mm)", metres=0.001), "only one of x and y", "unit: mm"),
        (table("name,x,y\n#e,1,1"), "'#e' is skipped as a comment", "comments: true"),
    ],
    ids=lambda _: "",
)
def test_a_guess_is_named_and_can_be_confirmed_or_corrected(warned, layout, text, doubt, remedy):
    guessed, [warning] = warned(layout(text, "range: 5"))
    assert doubt in warning
    for confirmation in re.findall("`([^`]*)` to confirm", warning):
        model, warnings = warned(layout(text, f"range: 5, {confirmation}"))
        assert (list(model.variables), list(model.links), warnings) == (
            list(guessed.variables),
            list(guessed.links),
            [],
        )
    model, warnings = warned(layout(text, f"range: 5, {remedy}"))
    assert warnings == []
    assert_right(model)


def test_names_that_start_with_a_hash(warned, refusal, layout):
    text = "name,x,y\n#1,0,0\n#2,3,0\n"
    assert "`comments: false`" in refusal(layout(text, "range: 5"))
    assert "`comments: false`" in warned(layout(text + "dock,3,3", "range: 5"))[1][0]
    model, warnings = warned(layout(text + "dock,3,3", "range: 5, comments: false"))
    assert (list(model.variables), warnings) == (["n1", "n2", "dock"], [])


def test_a_table_as_numpy_saves_it(warned, layout, tmp_path):
    for header, count in (("x y id", 0), ("", 1)):
        np.savetxt(tmp_path / "saved.txt", [[0.5, 0, 1], [3, 0, 2], [30, 3, 3]], header=header)
        model, warnings = warned(layout((tmp_path / "saved.txt").read_text(), "range: 5"))
        assert (list(model.variables), list(model.links), len(warnings)) == (["n1", "n2", "n3"], [("n1", "n2")], count)


def test_a_range_that_makes_sense_only_in_the_tables_unit(warned, layout):
    text = table("name,x (mm),y (mm)", metres=0.001)
    model, [warning] = warned(layout(text, "range: 5000"))
    assert_right(model)
    assert "taken to be in mm; give the layout `unit: mm` and its range in metres: 5 " in warning
    assert len(warned(layout(text, "range: 5000, unit: mm"))[0].links) == 6
    assert "taken to be in metres" in warned(layout(table("name,x (ft),y (ft)"), "range: 5"))[1][0]


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("a 8.0001 50\nb 8.0002 50", "as if x and y were degrees"),
        ("名称,纬度,经度\na,50,8\nb,50.1,8", "cannot be measured in degrees"),
        ("Dock 0 0\ndock 1 1", "'dock' and 'Dock' of line 1 are taken for two nodes"),
        ("Area Name,namn,x,y\nnorth,1,0,0\nsouth,2,3,0", "'namn' could also name"),
        ("10 0 1\n20 0 2\n30 0 3", "the last column counts up"),
        ("0.5 1 0\n1.5 2 0", "the first column holds fractions"),
        ("-1 0 0\n1 1 1", "'-1' is called n1 and '1' is called n1_2"),
        ("Name;x;y\na;1;2\nb;1;3\nSumme;2;5", "summary row"),
        ("Name;x (mm);y (mm)\na;0;0\nb;3.000;0", "3.000 stands for 3000"),
        ("from,to,cost\n1,2,0.5\n2,3,0.5", "the header of a list of links"),
    ],
    ids=lambda _: "",
)
def test_a_table_that_looks_wrong_still_loads(warned, layout, text, doubt):
    [warning] = warned(layout(text, "range: 5"))[1]
    assert doubt in warning


def test_a_model_written_for_the_first_releases_reading_still_loads(warned, layout):
    text = table("Zone Name,Robot ID,x,y", "{zone},{name},{x},{y}")
    model, [warning] = warned(layout(text, "range: 5") + "evidence: {zone1: a}")
    assert list(model.evidence) == ["zone1"]
    assert "unknown robot 'zone1'" in warning
    assert "`columns` (Zone Name, x, y)" in warning
    assert warned(layout(text, "range: 5, columns: [Zone Name, x, y]") + "evidence: {zone1: a}")[1] == []


def test_a_node_that_was_named_by_the_first_releases_reading_still_starts(warned, layout):
    text = layout(table("Zone Name,Robot ID,x,y", "{zone},{name},{x},{y}"), "range: 5")
    model, [warning] = warned(text, robot="zone1")
    assert "zone1" in model.variables
    assert "has no robot zone1. Meanwhile" in warning
    for robot in ("A", "nobody"):
        model, warnings = warned(text, robot=robot)
        assert (list(model.variables), warnings) == (list(POINTS), [])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (table("nimi,e,f,g", "{name},{x},{y},1"), "", "in 'e', 'f', 'g'; give the layout `columns"),
        ("name,x,y\na,3 m,0 m", "", "without unit or grouping"),
        ("Robot ID,Zone,x,y\n,n,0,0\n,s,1,1", "", "2: needs a name"),
        ("a b\nb c", "", "remove `range`"),
        (table("n,a,b,c,d,e,f,g,h", "{name}" + ",{x}" * 8), "", "in 'a', 'b', 'c', 'd', 'e', 'f' and 2 more;"),
        ("Robot ID,Zone Name,x,y\na,n,0,0\na,s,1,1", "", "'a' is listed twice"),
        ("a,n/a,0\nb,1,1\nc,2,2", "", "1: x: expected a number"),
        ("a,0,0\nname,x,y\nb,1,1", "", "2: x: expected a number"),
        (table("name,x,y"), "columns: [name, x]", "layout.columns: expected [name, x, y]"),
        (table("name,x,y"), "columns: [nam, x, y]", "unknown heading 'nam'; did you mean 'name'?"),
        (table("name,x,y"), "columns: [1, 2, x]", "names a column twice"),
        (table("name,x,y"), "columns: [0, 1, 2]", "use at least 1"),
        (table("name,x,y"), "unit: furlong", "layout.unit: expected one of m, mm"),
        (table("name,x,y"), "unit: 0", "expected a number above 0"),
    ],
    ids=lambda _: "",
)
def test_refusals(refusal, layout, text, options, message):
    assert message in refusal(layout(text, f"range: 5, {options}"))
