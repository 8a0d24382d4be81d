"""Run the benchmarks, print their figures as JSON, and redraw the plots in docs/pictures/."""

from __future__ import annotations

import argparse
import json
import os
from importlib import import_module

from lc_ros.sim import loopback
from support.cases import Skipped

FOLDERS = {
    "inference": ("planner", "kernel", "repeated", "hubs", "competition", "joint", "bounded"),
    "on_ros": ("latency", "startup", "soak"),
    "network": ("loss", "moving", "size_limit", "wire"),
    "learning": ("traffic", "traffic_nodes", "traversals", "month", "logs", "shipped"),
    "scale": ("places", "large_fleet", "large_wire", "judging", "arrangements", "protocol", "web"),
    "studies": ("decisions", "deliveries", "deliveries_faults", "couriers", "sensing", "times"),
}
MODULES = {name: f"benchmarks.{folder}.{name}" for folder, names in FOLDERS.items() for name in names}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(MODULES)}; default: all")
    names = parser.parse_args().names or MODULES
    if unknown := set(names) - set(MODULES):
        parser.error(f"no benchmark {', '.join(unknown)}")
    os.environ.update(loopback.environment())
    for name in names:
        try:
            figures = import_module(MODULES[name]).run()
        except (Skipped, ModuleNotFoundError) as reason:
            figures = {"skipped": str(reason)}
        print(json.dumps({name: figures}, indent=1), flush=True)


if __name__ == "__main__":
    main()
