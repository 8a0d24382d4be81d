"""Where a fleet's robots are on the network: a YAML or JSON mapping from each name to ADDRESS or ADDRESS:PORT."""

import os
import re
from contextlib import suppress
from ipaddress import IPv4Address
from typing import NamedTuple

from lc_ros.formats.source import Source
from lc_ros.formats.value import Value
from lc_ros.formats.yaml_tree import parse_yaml
from lc_ros.model.errors import some
from lc_ros.model.model import Model
from lc_ros.model.names import Names

PORT = 7390  # just below those that DDS hands out, which start at 7400


class Address(NamedTuple):
    host: str
    port: int


def load_addresses(path: str | os.PathLike[str], model: Model) -> dict[str, Address]:
    """One for every robot of the model, and no two alike."""
    document = parse_yaml(Source.read(path))
    owners: dict[Address, str] = {}
    for robot, value in document.keyed(Names("robot", model.members, {} if model.fleet else model.spellings)).items():
        address = _read_address(value)
        if owners.setdefault(address, robot) != robot:
            raise value.error(
                f"{owners[address]} has this address too; if they share a machine, "
                f"give each a port of its own, as in {address.host}:{PORT - 2}"
            )
    addresses = {robot: address for address, robot in owners.items()}
    if missing := [robot for robot in model.members if robot not in addresses]:
        advice = f"add a line such as `{missing[0]}: 192.168.1.20`"
        raise document.error(f"has no address for {some(missing, 1)}; {advice}")
    return addresses


def _read_address(value: Value) -> Address:
    if isinstance(value.data, str) and (parts := re.fullmatch(r"([0-9.]+)(?::([0-9]{1,5}))?", value.text())):
        with suppress(ValueError):
            host, port = IPv4Address(parts[1]), int(parts[2] or PORT)
            if not (host.is_multicast or host.is_unspecified or host.is_reserved) and 1024 <= port < 65536:
                return Address(host=str(host), port=port)
    raise value.expected("one machine's IPv4 address, such as 192.168.1.20, and perhaps a :PORT from 1024 to 65535")
