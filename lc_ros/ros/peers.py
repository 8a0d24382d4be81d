"""Fast DDS profiles with which a robot discovers only its neighbours and its own machine. Importable without ROS.

Each is the shipped profile with a list of peers. A node listens on a port of its own, because DDS numbers the usual
ones in the order in which a machine's programs start, and a neighbour would have to keep calling them all.
"""

from collections.abc import Iterable, Mapping
from xml.etree import ElementTree

from lc_ros.formats.addresses import Address
from lc_ros.ros import dds

_NAMESPACE = "http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"
_USUAL_PORTS = 0  # as a peer's port
_LOCAL_PROGRAMS = 119  # beyond these, a machine's usual ports are the next domain's
_TRANSPORTS = f"""
    <transport_descriptors>
      <transport_descriptor><transport_id>shm</transport_id><type>SHM</type></transport_descriptor>
      <transport_descriptor>
        <transport_id>udp</transport_id><type>UDPv4</type><receiveBufferSize>1048576</receiveBufferSize>
        <maxInitialPeersRange>{_LOCAL_PROGRAMS}</maxInitialPeersRange>
      </transport_descriptor>
    </transport_descriptors>"""
_ONLY_THOSE = """
    <userTransports><transport_id>shm</transport_id><transport_id>udp</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>"""


def robot_profile(version: int, own: Address, neighbours: Iterable[Address]) -> str:
    ports = _locators("metatrafficUnicastLocatorList", [own._replace(host="0.0.0.0")])  # in place of multicast too
    peers = _locators("initialPeersList", [Address(host="127.0.0.1", port=_USUAL_PORTS), *neighbours])
    return _shipped_with(version, {"<participant ": _TRANSPORTS, "</builtin>": ports + peers, "</rtps>": _ONLY_THOSE})


def desk_profile(version: int, robots: Iterable[Address]) -> str:
    """For programs that watch the whole fleet. They call every robot, and still multicast to find each other."""
    peers = _locators("initialPeersList", [Address(host="239.255.0.1", port=_USUAL_PORTS), *robots])
    return _shipped_with(version, {"</builtin>": peers})


def _locators(tag: str, addresses: Iterable[Address]) -> str:
    locator = "<locator><udpv4><address>{}</address><port>{}</port></udpv4></locator>"
    return f"<{tag}>{''.join(locator.format(*address) for address in addresses)}</{tag}>"


def _shipped_with(version: int, before_tags: Mapping[str, str]) -> str:
    text = dds.shipped_profile(version).read_text().replace(f' xmlns="{_NAMESPACE}"', "")
    for tag, addition in before_tags.items():
        text = text.replace(tag, addition + tag)
    profiles = ElementTree.fromstring(text)
    profiles.set("xmlns", _NAMESPACE)
    ElementTree.indent(profiles)
    return ElementTree.tostring(profiles, encoding="UTF-8", xml_declaration=True).decode() + "\n"
