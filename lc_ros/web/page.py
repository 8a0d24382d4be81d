"""Putting the page together, with what an operator may do from it."""

from functools import partial
from pathlib import Path
from typing import Any

from lc_ros.client import Client
from lc_ros.model.variable import Evidence
from lc_ros.view.overview import Overview
from lc_ros.web.backdrop import backdrop_files
from lc_ros.web.live import LiveFleet
from lc_ros.web.server import PageServer


def serve(overview: Overview, path: str, at: tuple[str, int], may_act: bool) -> str:
    """Until the process ends. Prints and returns the page's address."""
    live, files = LiveFleet(overview), backdrop_files(overview.model, Path(path).stem)
    address = PageServer(at, files, live.now, partial(_act, overview, live) if may_act else None).address
    print(f"The live page is at {address}", flush=True)
    return address


def _act(overview: Overview, live: LiveFleet, request: Any) -> str:
    """Says what has been done, once the fleet has confirmed it."""
    model, fleet = overview.model, overview.listener.fleet
    match request:
        case ["report", str(place), str(state), int(seconds)]:
            model.entry(place).variable.likelihood(Evidence(state=state))  # refuses what the model lacks
            robot = (live.believer or model.fleet[0]) if model.fleet else place
            about: dict[str, Any] = {"place": place} if model.fleet else {"lifetime": seconds}
            with Client(robot, namespace=fleet) as client:
                client.observe(state=state, **about)
            return f"Reported {place} as {state}, through {robot}."
        case ["hold" | "mute" | "lift" as verb, str(name), str(state), int(seconds)]:
            with Client(namespace=fleet) as client:
                robots = client.hold(name, state, seconds=seconds) if verb == "hold" else getattr(client, verb)(name)
            return f"{len(robots)} robots have confirmed: {verb} {name}."
    raise ValueError("that is not something the page can do")
