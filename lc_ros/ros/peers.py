"""Fast DDS profiles with which a robot discovers only its neighbours and its own machine. Importable without ROS.

Each is the shipped profile with a list of peers. A node listens on a port of its own, because DDS numbers the usual
ones in the order in which a machine's programs start, and a neighbour would have to keep calling them all.
"""

from collections.abc import Iterable
from xml.etree import ElementTree

from lc_ros.formats.addresses import Address
from lc_ros.ros import dds

_NAMESPACE = "http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"
_USUAL_PORTS = 0  # as a peer's port
_LOCAL_PROGRAMS = 119  # beyond these, a machine's usual ports are the next domain's


def robot_profile(version: int, own: Address, neighbours: Iterable[Address]) -> str:
    profiles = _shipped(version)
    buffer = profiles.findtext(".//listenSocketBufferSize")
    transports = f"""
        <transport_descriptors>
          <transport_descriptor><transport_id>shm</transport_id><type>SHM</type></transport_descriptor>
          <transport_descriptor>
            <transport_id>udp</transport_id><type>UDPv4</type><receiveBufferSize>{buffer}</receiveBufferSize>
            <maxInitialPeersRange>{_LOCAL_PROGRAMS}</maxInitialPeersRange>
          </transport_descriptor>
        </transport_descriptors>"""
    profiles.insert(0, ElementTree.fromstring(transports))
    _add(
        profiles,
        "rtps",
        "<userTransports><transport_id>shm</transport_id><transport_id>udp</transport_id></userTransports>",
        "<useBuiltinTransports>false</useBuiltinTransports>",
    )
    _add(
        profiles,
        "builtin",
        _locators("metatrafficUnicastLocatorList", [own._replace(host="0.0.0.0")]),  # in place of multicast too
        _locators("initialPeersList", [Address(host="127.0.0.1", port=_USUAL_PORTS), *neighbours]),
    )
    return _text(profiles)


def desk_profile(version: int, robots: Iterable[Address]) -> str:
    """For programs that watch the whole fleet. They call every robot, and still multicast to find each other."""
    profiles = _shipped(version)
    _add(profiles, "builtin", _locators("initialPeersList", [Address(host="239.255.0.1", port=_USUAL_PORTS), *robots]))
    return _text(profiles)


def _shipped(version: int) -> ElementTree.Element:
    return ElementTree.fromstring(dds.shipped_profile(version).read_text().replace(f' xmlns="{_NAMESPACE}"', ""))


def _add(profiles: ElementTree.Element, parent: str, *children: str) -> None:
    next(profiles.iter(parent)).extend([ElementTree.fromstring(child) for child in children])


def _locators(tag: str, addresses: Iterable[Address]) -> str:
    locator = "<locator><udpv4><address>{}</address><port>{}</port></udpv4></locator>"
    return f"<{tag}>{''.join(locator.format(*address) for address in addresses)}</{tag}>"


def _text(profiles: ElementTree.Element) -> str:
    profiles.set("xmlns", _NAMESPACE)
    ElementTree.indent(profiles)
    return ElementTree.tostring(profiles, encoding="UTF-8", xml_declaration=True).decode() + "\n"
