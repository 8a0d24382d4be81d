"""Write Fast DDS profiles with which each robot of a fixed fleet discovers only its neighbours."""

import argparse
import shlex
from pathlib import Path

from lc_ros.cli import options
from lc_ros.formats import output
from lc_ros.formats.addresses import load_addresses
from lc_ros.model.errors import LcError
from lc_ros.ros import dds
from lc_ros.ros.peers import desk_profile, robot_profile

_DESK = "operator-desk"  # not a name that a robot can have


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add(parser, "model")
    parser.add_argument(
        "addresses", metavar="ADDRESSES", help="a YAML file with a line `NAME: IP[:PORT]` for each robot"
    )
    parser.add_argument("--out", metavar="DIR", type=Path, required=True, help="where NAME.xml is written for each")
    parser.add_argument(
        "--fast-dds",
        type=int,
        choices=(2, 3),
        help="the robots' version: 2 on Humble and Jazzy, 3 from Kilted on; default: this machine's",
    )


def run(args: argparse.Namespace) -> int:
    model, version = options.model_from(args), args.fast_dds or dds.fast_dds_version()
    if model.mobility and not model.fleet:
        raise LcError(f"{args.model} has `mobility`, so any two robots may meet; peers are for fleets with fixed links")
    if not version:
        raise LcError("found no Fast DDS here; give the robots' version: --fast-dds 2 (Humble, Jazzy) or 3 (later)")
    addresses = load_addresses(args.addresses, model)
    profiles = {_DESK: desk_profile(version, addresses.values())}
    for robot, own in addresses.items():
        others = [other for other in model.fleet if other != robot] if model.fleet else model.entry(robot).neighbours
        profiles[robot] = robot_profile(version, own, [addresses[other] for other in others])
    output.write({args.out / f"{name}.xml": profile for name, profile in profiles.items()}, args.out)
    folder = shlex.quote(str(args.out.resolve()))
    print(f"Wrote Fast DDS {version} profiles for {len(addresses)} robots and a desk.")
    print(f"On each robot:  export {dds.NODE_PROFILE}={folder}/NAME.xml")
    print(f"At the desk:    export {dds.PROFILE_VARIABLES[version]}={folder}/{_DESK}.xml")
    return 0
