"""Edge lists in many hands: no header becomes a robot and no link a header, or there is a warning."""

import re

import pytest

RING = "dock,aisle\naisle,lift\nlift,dock"
LINKS = [("dock", "aisle"), ("aisle", "lift"), ("lift", "dock")]
HEADERS = """start,end From,To parent,child tail,head node1,node2 Node_A,Node_B robot,neighbour node,node
startid,endid FromNodeId,ToNodeId from_station,to_station origin,destination sender,receiver first,second u,v i,j
Von,Nach Quelle,Ziel Startknoten,Zielknoten Roboter_1,Roboter_2 Départ,Arrivée de,vers Origen,Destino desde,hasta
起点,终点 源节点,目标节点 节点1,节点2 откуда,куда"""


def rows(pattern):
    return "\n".join(pattern.format(a=a, b=b, n=n) for n, (a, b) in enumerate(LINKS))


@pytest.mark.parametrize(
    "text",
    [
        *(f"{header}\n{RING}" for header in HEADERS.split()),
        "Links of hall 3\nid;Ziel;Quelle\n" + rows("{n};{b};{a}"),
        "start time,end time,from,to\n" + rows("1,2,{a},{b}"),
        "alku,loppu,paino\n" + rows("{a},{b},0.5"),
        "# weight source target\n" + rows("2 {a} {b}"),
        "#my links\n" + RING,
        "from,to\ndock,aisle\nfrom,to\naisle,lift\nlift,dock",
        "| from | to |\n|---|---|\n" + rows("| {a} | {b} |"),
        *(
            rows(f"{{a}}{arrow}{{b}}")
            for arrow in (" -> ", "->", " <-> ", " -- ", "--", " - ", "→", " => ", " ~ ", " nach ", ": ", ",->,")
        ),
        rows("{b} <- {a}"),
        rows('"{a}" -> "{b}" [weight=2];'),
        "from -> to\ndock -> aisle -> lift -> dock",
        "from to\n" + rows("{a} --> {b}"),
        rows("{a} {b} {{'weight': 1, 'kind': 'a -> b'}}"),
    ],
    ids=lambda text: ascii(text.partition("\n")[0]),
)
def test_a_clear_list_is_read_quietly(warned, layout, text):
    model, warnings = warned(layout(text))
    assert (list(model.links), warnings) == (LINKS, [])


@pytest.mark.parametrize(
    "pattern", ["{a} {b} 0,5", "{a} -> {b} 2", "{a} -> {b}: 2", "{a},{b},wifi", "{a},{b},{a}->{b}"]
)
def test_further_columns(warned, layout, pattern):
    model, warnings = warned(layout(rows(pattern), "format: edges"))
    assert (list(model.links), warnings) == (LINKS, [])


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("a b\nc d\nd e", 5),
        ("1 2\n3 4\n4 5", 5),
        ("dock amr-1\namr-2 amr-3", 4),
        ("start,end\nend,dock\ndock,start", 3),
        ("Hall A - Dock,Hall B - Lift\nHall B - Lift,Gate", 3),
        ("Dock 1 -> Aisle 2\nAisle 2 -> Dock 2", 3),
        ("x y\ny z", 3),
        ("dock lift", 2),
    ],
)
def test_a_first_row_like_the_others_is_a_link(warned, layout, text, count):
    model, warnings = warned(layout(text))
    assert (len(model.variables), warnings) == (count, [])


@pytest.mark.parametrize(
    ("text", "is_header"),
    [
        ("alku,loppu\na,b\nb,c", True),
        ("Alku,Loppu\n" + RING, True),
        ("ต้นทาง,ปลายทาง\n" + RING, True),
        ("V1,V2\nr1,r2\nr2,r3", True),
        ("0,1\n" + RING, True),
        ("my network\n1 2\n2 3", True),
        ("u,v\na,b\nb,c", True),
        ("alku,loppu\n" + RING, False),
        ("4 3\n0 1\n1 2\n2 3", False),
        ("robot1,robot2\nrobot3,robot4\nrobot4,robot5", False),
        ("source,target\nsource,dock\ndock,lift", False),
    ],
    ids=lambda _: "",
)
def test_a_doubtful_first_row_is_named_and_can_be_settled(warned, layout, text, is_header):
    guessed, [warning] = warned(layout(text))
    assert len(guessed.links) == len(text.splitlines()) - is_header
    for key, header in zip(re.findall("`(.*?)`", warning), (is_header, not is_header), strict=True):
        model, warnings = warned(layout(text, key))
        assert (len(model.links), warnings) == (len(text.splitlines()) - header, [])


@pytest.mark.parametrize("text", [rows("e{n},{a},{b}"), "nro,alku,loppu\n" + rows("{n},{a},{b}")])
def test_the_ends_are_the_columns_that_share_names(warned, layout, text):
    model, warnings = warned(layout(text, "format: edges, header: " + str(text.startswith("nro"))))
    assert list(model.links) == LINKS
    model, warnings = warned(layout(text, re.search("`(.*?)`", warnings[0])[1] + f", header: {text.startswith('nro')}"))
    assert (list(model.links), warnings) == (LINKS, [])


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("Dock,aisle\naisle,lift\nlift,dock", "floor.txt:3: 'dock' and 'Dock' of line 1 are taken for two nodes"),
        ("amr-1,amr-2\namr-2,AMR_01", "'AMR_01' and 'amr-1'"),
        ("1,2\n2,1.0", "'1.0' and '1'"),
        ("1E+00,2\n2,1", "'1' and '1E+00'"),
        ("a,NaN\nb,NaN", "'NaN' is taken for a node, but may mark a missing value"),
        ('robot,neighbours\na,"b, c"\nb,c', "'b, c' is taken for one node"),
        ("from to\nDock 1 Dock 2\nDock 2 Dock 3", "left out 'Dock 2'"),
        ("Küche,a\na,Kuche", "'Kuche' and 'Küche'"),
        ("a b c\nb c", "left out 'c'"),
        ("1 2 3\n2 3", "left out '3'"),
        ("a b\nb New York\nb c", "left out 'York'"),
        ("e1 1 2\ne2 2 3", "left out '2'"),
        ("a,b\n#1,a", "'#1' is skipped as a comment"),
        ("a,b\nfrom,to\nb,c", "the rows above it for links"),
        ("(a, b)\n(b, c)", "'(b' and 'b)'"),
        ("0,1,1\n1,0,0\n1,0,0", "looks like an adjacency matrix"),
        ("name,x,y\na,0,0\nb,3,0", "these are positions"),
    ],
    ids=lambda _: "",
)
def test_a_list_that_looks_wrong_still_loads(warned, layout, text, doubt):
    [warning] = warned(layout(text, "format: edges"))[1]
    assert doubt in warning


NAV2_MAP = "image: hall.pgm\nresolution: 0.1\norigin: [-2.0, -3.0, 0.0]\nnegate: 0"


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("levels:\n  L1:\n    drawing: {}\n    lanes: []", "is an Open-RMF building map"),
        ('{\n"type": "FeatureCollection"\n}', "is GeoJSON"),
        ("digraph G {\na -> b\n}", "is a Graphviz graph"),
        (b"PK\x03\x04\x00", "is not plain text but a workbook"),
        (b"P5\n2 1\n255\n\xfe\x00", "is not plain text but an image"),
    ],
    ids=lambda _: "",
)
def test_another_tools_file_is_called_what_it_is(refusal, layout, content, kind):
    for options in ("", "range: 5"):
        assert f"floor.txt: {kind}" in refusal(layout(content, options))
    assert refusal(content).startswith(f"model.yaml: {kind}")


def test_a_nav2_map_that_is_declared_to_be_edges_is_still_named(warned, layout):
    [warning] = warned(layout(NAV2_MAP, "format: edges"))[1]
    assert warning.startswith("floor.txt: is a Nav2 map")


@pytest.mark.parametrize(("content", "kind"), [('[\n["a", "b"]\n]', "JSON"), ("links:\n- [a, b]", "YAML")])
def test_nested_data_is_not_a_table(refusal, layout, content, kind):
    assert f"is {kind}, not a table" in refusal(layout(content))


def test_a_ruled_line_is_no_link_unless_the_model_counts_on_it(warned, layout):
    assert list(warned(layout("a b\n=== ===\nb c"))[0].variables) == ["a", "b", "c"]
    assert "n" in warned(layout("a b\n=== ===\nb c") + "evidence: {n: a}")[0].variables
