import networkx as nx
import pytest

pytestmark = pytest.mark.filterwarnings("error::lc_ros.model.errors.ModelWarning")

HEAD = "version: 1\ndefaults: {states: [a, b], link: {ising: 1}}\n"
POSITIONS = "name,x,y\ndock,0,0\nKüche,1.5,2\n7,4.25,2\n"
EDGES = "dock Küche\nKüche 7\n"
GML = """Creator "a tool"
graph [
  node [ id 0 label "New York" graphics [ x 1.5 y 2 ] ]
  node [ id 1 label "hub" ] # a comment
  node [ id 2 label "hub" ]
  edge [ source 0 target 1 ] edge [ source 1 target 0 ] edge [ source 1 target 1 ] edge [ source 2 target 1 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="k" attr.name="label"/><key id="x" attr.name="x"/><key id="y" attr.name="y"/>
  <graph><edge source="0" target="1"/><edge source="1" target="0"/><edge source="2" target="1"/>
    <node id="0"><data key="k">New York</data><data key="x">1.5</data><data key="y">2</data></node>
    <node id="1"><data key="k">hub</data></node>
    <node id="2"><data key="g"><y:ShapeNode xmlns:y="y"><y:NodeLabel>hub</y:NodeLabel></y:ShapeNode></data></node>
  </graph>
</graphml>"""
MAP = "type octile\nheight 2\nwidth 3\nmap\n...\n.T.\n"
MAZE = """\
.T.......T.
.T.TTTTT.T.
.T.T...T.T.
.T.T.T.T...
...T.T...T.
TTTT.TTTTT.
.....T....."""


def graph_of(model):
    graph = nx.Graph(list(model.links))
    graph.add_nodes_from(model.variables)
    return graph


def check_aisles(model, rows):
    assert nx.is_connected(graph_of(model))
    for link in model.links:
        (left, top), (right, bottom) = ((int(x), int(-y)) for x, y in (model.variables[end].position for end in link))
        assert left == right or top == bottom
        assert {cell for row in rows[top : bottom + 1] for cell in row[left : right + 1]} == {"."}


@pytest.mark.parametrize(
    "saved",
    [
        POSITIONS.encode("utf-8-sig"),
        POSITIONS.replace(",", "\t").encode("utf-16"),
        "sep=;\r\n" + POSITIONS.replace(",", ";").replace(".", ",").replace("\n", ";\r\n;;\r\n"),
        POSITIONS.replace(",", "  ").replace(".", ","),
        "Robots on floor 2, 2024\n\n" + POSITIONS.replace(",", ", "),
        "Floor 2 north hall\ndock 0 0\nKüche 1.5 2  # by the door\n7 4.25 2",
        POSITIONS.removeprefix("name,x,y\n"),
        'Y (m),Robot ID,Z,X_location,note\n2,7,1,425e-2\n0,"dock",1,0,"old, slow"\n2,Küche,1,1.5',
    ],
    ids=lambda _: "",
)
def test_the_way_positions_are_saved_does_not_matter(load, layout, meaning, saved):
    model = load(layout(saved, "range: 2.75"))
    assert meaning(model) == meaning(load(layout(POSITIONS, "range: 2.75")))
    assert set(model.links) == {("n7", "Kuche"), ("Kuche", "dock")}
    assert model.variables["n7"].position == (4.25, 2)


@pytest.mark.parametrize(
    ("saved", "options"),
    [
        (EDGES, ""),
        ("Links of hall 3\n\nWeight;Target;Source\n1,5;Küche;dock\n2;7;Küche\n", ""),
        ("dock Küche {}\nKüche 7 {'weight': 2}\n7 Küche {}\n7 7 {}", ""),
        ("# weighted\ndock,Küche,0.5\nKüche,7,2", "format: edges"),
    ],
)
def test_edge_lists(load, layout, saved, options):
    assert list(load(layout(saved, options)).links) == [("dock", "Kuche"), ("Kuche", "n7")]


def test_names_like_headings_are_still_robots(load, layout):
    assert len(load(layout("node1 node2\nnode2 node3")).links) == 2


@pytest.mark.parametrize("saved", [GML, GRAPHML, GRAPHML.encode("utf-16")], ids=["gml", "graphml", "utf-16"])
def test_parallel_links_and_duplicate_labels(load, layout, saved):
    model = load(layout(saved))
    assert list(model.links) == [("New_York", "hub_1"), ("hub_2", "hub_1")]
    assert model.variables["New_York"].position == (1.5, 2)


def test_respelling_avoids_collisions_and_either_name_can_be_used(warned, layout):
    text = layout("a-1,a_1\na.1,lc") + "robots: {a-1: {safe_action: wait}}\nevidence: {a_1_3: a}\nlinks: [[lc, a-1]]"
    model, _ = warned(text)
    assert model.spellings == {"a-1": "a_1_2", "a.1": "a_1_3", "lc": "lc_2"}
    assert model.variables["a_1_2"].safe_action == "wait"
    assert list(model.evidence) == ["a_1_3"]
    assert ("lc_2", "a_1_2") in model.links


@pytest.mark.parametrize("spacing", [1, 2, 3, 4, 6])
def test_a_maze_stays_connected(load, layout, spacing):
    text = "type octile\nheight 7\nwidth 11\nmap\n" + MAZE
    check_aisles(load(layout(text, f"spacing: {spacing}")), MAZE.split())


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (POSITIONS, "", "1: has more than two columns; give the layout a `range`"),
        (POSITIONS + "dock,1,1", "range: 1", "5: the node 'dock' is listed twice"),
        (POSITIONS + "lift,1", "range: 1", "5: needs a name, x and y"),
        (POSITIONS + "lift,1,n/a", "range: 1", "5: y: expected a number"),
        (POSITIONS + "lift,1,5,2,5", "range: 1", "5: has 5 columns, not 3"),
        (POSITIONS + "Total,5.75,4", "range: 1", "5: 'Total' looks like a spreadsheet's summary row"),
        ("a 1,234 0\nb 0 0", "range: 1", "1: the comma in '1,234' may mark decimals or thousands"),
        ("a;1.234;0\nb;0,5;0", "range: 1", "2: the comma in '0,5' may mark"),
        ("name,lat,lon\na,50,8", "range: 1", "1: a range cannot be measured in degrees"),
        ("x,y\n1,2", "range: 1", "1: has no column for the names"),
        (EDGES + "lift", "", "3: needs the names of two nodes"),
        ("", "", "1: holds no nodes"),
        (GML[:-1], "", "6: the file ends inside 'graph'"),
        (GML.replace("source 2", "source 9"), "", "6: edge: no node has the id '9'"),
        (GML.replace("id 2", "id 1"), "", "5: node: the id '1' is used twice"),
        ("graph [" + " a [" * 99, "", "1: is nested deeper than the limit"),
        (GRAPHML[:-9], "", "9: not valid XML"),
        ('<!DOCTYPE g [<!ENTITY a "aa">]><graphml>&a;</graphml>', "", "1: declares an XML entity"),
        ("<graphml>" * 99, "", "1: is nested deeper than the limit"),
        (MAP[:-2], "spacing: 1", "6: has 2 cells, not 3"),
        (MAP[:-4], "spacing: 1", "5: the map ends after 1 of 2 rows"),
        (MAP.replace(".T", ".?"), "spacing: 1", "6: unknown terrain '?'"),
        (MAP.replace("height 2", "height 99999999"), "spacing: 1", "4: 99999999x3 cells are more than the limit"),
        ("".join(f"r{n} 0 {n % 2}\n" for n in range(700)), "range: 1", " gives more than the limit of 200000 links"),
        ("".join(f"a{n} b{n}\n" for n in range(10_001)), "", "10001: gives more than the limit of 20000 variables"),
    ],
    ids=lambda _: "",
)
def test_a_mistake_is_named_with_its_place(refusal, layout, content, options, message):
    assert refusal(layout(content, options)).startswith(f"floor.txt:{message}")


def test_mistakes_in_the_section(refusal, layout):
    assert refusal(HEAD + "layout: {file: gone.csv}").startswith("model.yaml:3: layout.file: gone.csv: cannot be read")
    assert refusal(layout(MAP)).startswith("model.yaml:3: layout: the key `spacing` is missing")
    assert refusal(layout(GML, "range: 5")).startswith("model.yaml:3: layout.range: applies to the format positions")


@pytest.fixture
def published(load, shared_data):
    return lambda name, options="": load(f"{HEAD}layout: {{file: '{shared_data / 'layouts' / name}', {options}}}")


@pytest.mark.parametrize(("reach", "links"), [(6, 91), (8, 153), (10, 221)])
def test_intel_lab(published, reach, links):
    model = published("mote_locs.txt", f"range: {reach}")
    assert (len(model.variables), len(model.links), model.variables["n1"].position) == (54, links, (21.5, 23))


def test_topology_zoo(published, shared_data, meaning):
    abilene = nx.read_gml(shared_data / "layouts" / "Abilene.gml")
    assert set(map(frozenset, published("Abilene.gml").links)) == {
        frozenset(end.replace(" ", "_") for end in edge) for edge in abilene.edges
    }
    cogent = published("Cogentco.gml")
    assert (len(cogent.variables), len(cogent.links)) == (197, 243)
    assert meaning(cogent) == meaning(published("Cogentco.graphml"))


@pytest.mark.parametrize("spacing", [5, 12, 24, 50])
def test_moving_ai_warehouse(published, shared_data, spacing):
    name = "warehouse-20-40-10-2-2.map"
    model = published(name, f"spacing: {spacing}")
    check_aisles(model, (shared_data / "layouts" / name).read_text().splitlines()[4:])
    assert len(model.variables) >= 0.9 * 164 * 340 / spacing**2
