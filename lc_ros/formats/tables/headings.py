"""What a table's headings say: which are x and y, a link's two ends or a name, and in what unit.

No table depends on these lists: without a known word its structure decides, and the reader says what it took.
"""

import re
from collections.abc import Collection, Sequence
from itertools import permutations

from lc_ros.formats.spelling import plain

WIDEST = 32  # columns among which a link's ends are sought


def _words(*lines: str) -> frozenset[str]:
    return frozenset(plain(" ".join(lines)).split())


_X = _words("x х east easting ost rechtswert est este abscisse abscisa ascissa 横坐标 东")
_Y = _words("y у north northing nord hochwert norte ordonnée ordenada ordinata 纵坐标 北")
_POSITION = _words(
    "p pos position pose loc location coord coords coordinate point translation center centre map odom world global",
    "frame axis koord koordinate lage achse wert coordonnée posición coordenada ubicación posizione posição",
    "координата позиция 坐标 座标 座標 位置 轴 좌표 위치",
)
_NOT_POSITION = _words(
    "v a d q vel velocity speed dot twist acc accel acceleration err error std sigma var variance cov size dim scale",
    "orientation quat rot angular goal target dest offset delta min max s sec h mps kmh",
    "geschwindigkeit ziel fehler vitesse erreur cible velocidad destino velocità скорость 速度 误差 目标 秒",
)
_ROBOT = _words(
    "robot bot amr agv node vertex mote sensor vehicle agent device roboter fahrzeug knoten gerät noeud nœud sommet",
    "véhicule capteur nodo vehículo robô робот узел 机器人 节点 车辆 设备 传感器 ロボット ノード 로봇",
)
_NAME = _words(
    "name id label identifier no nr number bezeichnung kennung nummer nom identifiant numéro nombre identificador",
    "nome naam имя название номер 名称 名字 编号 名前 番号 名 이름",
)
_FROM = _words(
    "source src from start begin origin orig parent sender tx first left tail von quelle quell anfang de depuis",
    "origine départ début desde origen inicio fuente da origem van от из откуда источник 起点 始点 起始 源 从 출발",
)
_TO = _words(
    "target tgt dst dest destination to end finish sink goal child receiver rx second right head neighbour neighbor",
    "neighbours neighbors peer nach ziel ende bis zu nachbar vers cible arrivée fin voisin hasta hacia destino vecino",
    "destinazione para naar до куда цель 终点 終点 目标 目的 邻居 到 도착",
)
_FILLER = _words("of the in en de du del la le el des der di do")
USUAL_NAMES = _words("name id label robot node mote sensor")  # the first release knew only these, so they go first
_COUNTED = (("1", "2"), ("0", "1"), ("a", "b"))
INDEX_PAIRS = (("u", "v"), ("i", "j"), ("p", "q"), ("s", "t"))
SUMMARY = _words("total sum average mean summe gesamt mittelwert somme moyenne suma promedio итого 合计 总计 平均 合計")
DEGREES = _words("lat lon lng latitude longitude latitud longitud breitengrad längengrad широта долгота 纬度 经度")
UNSCALED = _words("px pix pixel pixels píxeles cell cells tile tiles 像素 deg degree degrees")  # no known length
EVERYDAY = _words("cell cells tile tiles yard foot pie pies pied um deg degree degrees")  # in a note, seldom a unit

METRES = {"m": 1, "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "km": 1e3, "um": 1e-6, "in": 0.0254, "ft": 0.3048, "yd": 0.9144}
_PREFIXES = {"": "", "mil": "m", "cen": "c", "zen": "c", "dec": "d", "dez": "d", "kil": "k", "mic": "u", "mik": "u"}
_METRE = re.compile(rf"({'|'.join(_PREFIXES)})(?:l?i|ti|r?o)?(?:metr[a-z]{{0,3}}|meter[sn]?)")  # in many languages
_UNIT_OF = {
    word: unit
    for unit, spellings in {
        "m": "m м метры 米 メートル",
        "mm": "mm мм 毫米 ミリ",
        "cm": "cm см 厘米 センチ",
        "dm": "dm 分米",
        "km": "km км 千米 公里",
        "um": "um µm micron microns 微米",
        "in": "inch inches zoll pouce pouces pulgada pulgadas pollici дюймы 英寸 インチ",
        "ft": "ft foot feet fuß pied pieds pie pies piedi футы 英尺 フィート",
        "yd": "yd yds yard yards",
    }.items()
    for word in _words(spellings)
}
PER_SECOND = {
    word: count
    for words, count in (
        ("s sec secs second seconds", 1.0),
        ("ms msec millis milliseconds", 1e3),
        ("us μs usec micros microseconds", 1e6),
        ("ns nsec nsecs nanos nanosec nanoseconds", 1e9),
        ("min mins minute minutes", 1 / 60),
        ("h hr hrs hour hours", 1 / 3600),
    )
    for word in words.split()
}
_UNIT_MARKS = {'"': "in", "''": "in", "'": "ft", "′": "ft", "′′": "in"}
_BRACKETED = re.compile(r"[(\[]([^)\]]*)[)\]]")

_NOUNS = _ROBOT | _NAME | _FILLER
_JOINED = _ROBOT | _NAME | _FROM | _TO
_EXPECTED = _X | _Y | _POSITION | _ROBOT | _FILLER | UNSCALED | {"0"}  # in the heading of a coordinate
_KNOWN = _JOINED | _EXPECTED | _NOT_POSITION | DEGREES | set(_UNIT_OF)
_UNSPACED = "|".join(sorted((word for word in _KNOWN if word >= "\u3040"), key=lambda word: (-len(word), word)))
_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_LONGEST = 200  # characters of a heading that count


def words(heading: str) -> list[str]:
    """`RobotID`, `robotid`, `robot_id` and `Robot-ID` are all robot and id."""
    text = plain(_CAMEL_CASE.sub(" ", heading[:_LONGEST]))
    text = re.sub(f"{_UNSPACED}|[a-z]+(?=[\u3040-\uffff])", r" \g<0> ", text)
    return [part for word in re.findall(r"[^\W\d_]+|\d+", text) for part in _parts(word)]


def _parts(word: str) -> tuple[str, ...]:
    splits = ((word[:at], word[at:]) for at in range(2, len(word) - 1) if word not in _KNOWN)
    return next((pair for pair in splits if _JOINED.issuperset(pair)), (word,))


def is_name(heading: str) -> bool:
    """As `Robot ID` is, and `Zone Name` is not."""
    return mentions_name(heading) and _NOUNS.issuperset(words(heading))


def mentions_name(heading: str) -> bool:
    return not (_ROBOT | _NAME).isdisjoint(words(heading))


def ends(headings: Sequence[str]) -> tuple[int, ...]:
    """The two columns that are headed like `from` and `to`, `node 1` and `node 2`, or `robot` and `peer`, if any."""
    ranked = []
    for (first, a), (second, b) in permutations(enumerate(set(words(text)) for text in headings[:WIDEST]), 2):
        beside_a, beside_b, apart = a - _FROM, b - _TO, (*(a - b), *(b - a))
        if a & _FROM and b & _TO and not a & _TO:
            if beside_a | beside_b <= _NOUNS or beside_a == beside_b:  # `start time` and `end time` come last
                ranked.append((0 if beside_a | beside_b <= _NOUNS else 3, first, second))
        elif a & b <= _NOUNS and (apart in INDEX_PAIRS or (a & b and apart in _COUNTED)):
            ranked.append((1, first, second))
        elif a and a <= _NOUNS and (a == b or (a & _ROBOT and b & _TO and beside_b <= _NOUNS)):
            ranked.append((2, first, second))
    return min(ranked)[1:] if ranked else ()


def axes(headings: Sequence[str], numbers: int = 2) -> tuple[tuple[int, ...], str]:
    """The columns that are headed x and y, if any, and any reason to doubt them in a table with so many `numbers`."""
    said = [set(words(text)) for text in with_axes_apart(headings)]
    ranks = [2 if own & _NOT_POSITION else int(bool(unexpected(own))) for own in said]
    xs, ys = ([c for c, own in enumerate(said) if own & a and not own & b] for a, b in ((_X, _Y), (_Y, _X)))
    if not (xs and ys):
        return (), ""
    x, *others = sorted(xs, key=lambda column: (ranks[column], not said[column] & _POSITION))
    y = min(ys, key=lambda column: (said[column] - _Y != said[x] - _X, ranks[column]))
    if ranks[x] == 2:
        return (x, y), f"{headings[x]!r} does not look like a position"
    if others and ranks[others[0]] == ranks[x]:
        return (x, y), f"{headings[others[0]]!r} could also be x"
    if ranks[x] == 1 and numbers - len(xs) - len(ys) >= 2:
        return (x, y), f"{headings[x]!r} may be something other than a position"
    return (x, y), ""


def with_axes_apart(headings: Sequence[str]) -> list[str]:
    """Words that differ only in an x and a y at one end, as `posx` and `posy` or `xmm` and `ymm` do, become two."""
    everywhere = {word for text in headings for word in re.findall("[a-z]+", text.lower())}

    def apart(match: re.Match[str]) -> str:
        word = match[0].lower()
        for axis, other in ("xy", "yx"):
            if word[0] == axis and other + word[1:] in everywhere:
                return f"{axis} {match[0][1:]}"
            if word[-1] == axis and word[:-1] + other in everywhere:
                return f"{match[0][:-1]} {axis}"
        return match[0]

    return [re.sub("[A-Za-z]+", apart, text) for text in headings]


def unexpected(said: Collection[str]) -> list[str]:
    """Those words of a coordinate's heading that say neither axis, position nor unit."""
    return [word for word in said if word not in _EXPECTED and not unit_of(word)]


def unit_of(word: str) -> str | None:
    metre = _METRE.fullmatch(word)
    return f"{_PREFIXES[metre[1]]}m" if metre else _UNIT_OF.get(word)


def unit_in(heading: str) -> str | None:
    """The key of METRES that a heading such as `x (mm)`, `pos_x_cm` or `X in Zoll` names."""
    bracketed = _in_brackets(heading)
    for said in (words(bracketed), words(heading)):
        # Anywhere but at the end, `in` is the preposition.
        if unit := next(filter(None, map(unit_of, reversed(said))), "in" if said[-1:] == ["in"] else None):
            return unit
    return _UNIT_MARKS.get(bracketed)


def per_second(heading: str) -> float | None:
    """How many of the unit that a heading such as `time (ms)` names make a second."""
    return next((PER_SECOND[word] for word in words(heading) if word in PER_SECOND), None)


def has_unknown_unit(heading: str) -> bool:
    """Whether a heading seems to state a unit that cannot be converted, as `x (px)` and `x [10 cm]` do."""
    bracketed = _in_brackets(heading)
    scaled = re.search(r"[\d°]", bracketed) or not UNSCALED.isdisjoint(words(heading))
    return bool(scaled or (unexpected(words(bracketed)) and not unit_in(heading)))


def _in_brackets(heading: str) -> str:
    return " ".join(_BRACKETED.findall(plain(heading))).strip()
