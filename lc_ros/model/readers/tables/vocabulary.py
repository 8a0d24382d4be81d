"""A heading as words, and the words that headings are known to use.

No table depends on this list: without a known word its structure decides, and the reader says what it took.
"""

from __future__ import annotations

import re
import unicodedata


def plain(text: str) -> str:
    """Without letter case, accents or full-width forms."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return unicodedata.normalize("NFC", "".join(letter for letter in letters if not unicodedata.combining(letter)))


def _words(*lines: str) -> frozenset[str]:
    return frozenset(plain(" ".join(lines)).split())


X = _words("x х east easting ost rechtswert est este abscisse abscisa ascissa 横坐标 东")
Y = _words("y у north northing nord hochwert norte ordonnée ordenada ordinata 纵坐标 北")
LONGITUDE = _words("lon lng long longitude longitud longitudine längengrad länge долгота 经度 経度 경도")
LATITUDE = _words("lat latitude latitud latitudine breitengrad breite широта 纬度 緯度 위도")
POSITION = _words(
    "p pos position pose loc location coord coords coordinate translation center centre map world global frame axis",
    "koord koordinate lage achse wert coordonnée posición coordenada ubicación posizione posição координата позиция",
    "坐标 座标 座標 位置 轴 좌표 위치",
)
NOT_POSITION = _words(
    "v a d q vel velocity speed twist acc accel acceleration err error std sigma var variance cov size dim scale",
    "orientation quat rot angular goal target dest offset delta min max s sec h mps kmh",
    "geschwindigkeit ziel fehler vitesse erreur cible velocidad destino velocità скорость 速度 误差 目标 秒",
)
ROBOT = _words(
    "robot bot amr agv node vertex mote sensor vehicle agent device roboter fahrzeug knoten gerät noeud nœud sommet",
    "véhicule capteur nodo vehículo robô робот узел 机器人 节点 车辆 设备 传感器 ロボット ノード 로봇",
)
NAME = _words(
    "name id label identifier no nr number bezeichnung kennung nummer nom identifiant numéro nombre identificador",
    "nome naam имя название номер 名称 名字 编号 名前 番号 名 이름",
)
FROM = _words(
    "source src from start begin origin orig parent sender tx first left tail von quelle quell anfang de depuis",
    "origine départ début desde origen inicio fuente da origem van от из откуда источник 起点 始点 起始 源 从 출발",
)
TO = _words(
    "target tgt dst dest destination to end finish sink goal child receiver rx second right head neighbour neighbor",
    "peer nach ziel ende bis zu nachbar vers cible arrivée fin voisin hasta hacia destino vecino destinazione para",
    "naar до куда цель 终点 終点 目标 目的 邻居 到 도착",
)
FILLER = _words("of the in en de du del la le el des der di do")
SUMMARY = _words("total sum average mean summe gesamt mittelwert somme moyenne suma promedio итого 合计 总计 平均 合計")

UNITS = {
    "m": _words("m meter meters metre metres metern metro metros metri м метры 米 メートル"),
    "mm": _words("mm millimeter millimeters millimetre millimetres millimetern milímetros millimetri мм 毫米 ミリ"),
    "cm": _words("cm centimeter centimeters centimetre centimetres zentimeter zentimetern centímetros см 厘米 センチ"),
    "dm": _words("dm decimeter decimeters decimetre decimetres dezimeter 分米"),
    "km": _words("km kilometer kilometers kilometre kilometres kilometern kilómetros км 千米 公里"),
    "um": _words("um µm micron microns micrometer micrometers micrometre micrometres 微米"),
    "in": _words("inch inches zoll pouce pouces pulgada pulgadas pollici дюймы 英寸 インチ"),
    "ft": _words("ft foot feet fuß pied pieds pie pies piedi футы 英尺 フィート"),
    "yd": _words("yd yds yard yards"),
    "mi": _words("mi mile miles"),
    "degrees": _words("° deg degree degrees grad degrés grados 度"),
}
ANY_UNIT = frozenset().union(*UNITS.values())
UNSCALED = _words("px pix pixel pixels píxeles cell cells tile tiles 像素")  # units whose size the file does not give

_JOINED = ROBOT | NAME | FROM | TO
_KNOWN = _JOINED | X | Y | LONGITUDE | LATITUDE | POSITION | NOT_POSITION | ANY_UNIT | UNSCALED
_UNSPACED = "|".join(sorted((word for word in _KNOWN if word >= "\u3040"), key=lambda word: (-len(word), word)))
_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_LONGEST = 200  # characters of a heading that count


def words(heading: str) -> list[str]:
    """`RobotID`, `robotid`, `robot_id` and `Robot-ID` are all robot and id."""
    text = re.sub(f"{_UNSPACED}|[a-z]+(?=[\u3040-\uffff])", r" \g<0> ", plain(_BREAK.sub(" ", heading[:_LONGEST])))
    return [part for word in re.findall(r"[^\W\d_]+|\d+|°", text) for part in _parts(word)]


def _parts(word: str) -> tuple[str, ...]:
    splits = ((word[:at], word[at:]) for at in range(2, len(word) - 1) if word not in _KNOWN)
    return next((pair for pair in splits if _JOINED.issuperset(pair)), (word,))
