"""Thirty traffic sensors as real lc_nodes on simulation time, beside `lc_ros replay` of the same log."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np

from lc_ros.cli.sim import await_final, running
from lc_ros.formats.load import load_model
from lc_ros.sim.fleet import fleet_processes
from support.roads import DAY, START, STEP, Roads, lc_ros

_PATIENCE = 120.0  # seconds, for each wait
_AT_REST = 0.8  # seconds for which no belief has been recomputed
_TOLERANCE = 1e-3  # a node passes on no smaller fading


def beside_replay(steps: int) -> dict[str, Any]:
    """From 7:00 on the last day. A third of the sensors are dead, and the others miss a reading in four.

    The clock moves on once every node is at rest on the belief of `replay`. If one never is, this raises TimeoutError.
    """
    from rosgraph_msgs.msg import Clock

    from lc_ros.msg import Evidence
    from lc_ros.ros import qos

    with tempfile.TemporaryDirectory() as folder:
        roads = Roads(Path(folder), detectors=30)
        path, _ = roads.fit(4, roads.readings(0, errors_last=3))
        rows, readings = range(4 * DAY + 84, 4 * DAY + 84 + steps), roads.readings(1, dead=1 / 3, errors_last=3)
        readings[np.random.default_rng(0).random(readings.shape) < 0.25] = -1
        expected = lc_ros("replay", path, roads.log(rows, readings, truth=False))[0]["beliefs"]
        model, errors = load_model(path), []
        processes = fleet_processes(str(path), model, processes=2, parameters={"use_sim_time": True, "timeout": 15.0})
        with running(model, processes) as (supervisor, ros, listener):
            clock, beliefs = listener.create_publisher(Clock, "/clock", qos.INPUT), listener.beliefs
            topics = {
                name: listener.create_publisher(Evidence, f"/{name}/evidence", qos.INPUT) for name in model.variables
            }
            await_final(model, supervisor, ros, listener, _PATIENCE)
            tick, sent = Clock(), dict.fromkeys(model.variables, Evidence())

            def wait(done: Callable[[str], bool]) -> None:
                def poll() -> bool:
                    if monotonic() > deadline:
                        late = next(name for name in model.variables if not done(name))
                        raise TimeoutError(f"at {tick.clock.sec} s, {late} still has {beliefs[late]}")
                    if any(belief.stamp.sec != tick.clock.sec for belief in beliefs.values()):
                        clock.publish(tick)
                    for name, message in sent.items():
                        if beliefs[name].evidence_id != message.id:
                            topics[name].publish(message)  # perhaps again, which must count once
                    return all(map(done, model.variables))

                deadline = monotonic() + _PATIENCE
                ros.spin(poll, period=0.25)
                if ros.interrupted:
                    raise KeyboardInterrupt

            def error(name: str) -> float:
                return float(np.abs(np.subtract(beliefs[name].probabilities, expected[name][len(errors)])).max())

            def at_rest(name: str) -> bool:
                belief = beliefs[name]
                final = belief.evidence_id == sent[name].id and belief.status == "exact" and belief.complete
                later = belief.age > _AT_REST and monotonic() > told_at + 2 * _AT_REST
                return final and later and error(name) <= _TOLERANCE

            for row in rows:
                tick.clock.sec = START + STEP * row
                wait(lambda name: beliefs[name].stamp.sec == tick.clock.sec)
                for (name, robot), reading in zip(model.variables.items(), readings[row]):
                    if reading >= 0:
                        sent[name] = Evidence(reading=list(robot.sensor)[reading], id=row)
                told_at = monotonic()
                wait(at_rest)
                errors.append(max(map(error, model.variables)))
    return {
        "robots": len(model.variables),
        "links": len(model.links),
        "times": len(errors),
        "largest_error": max(errors),
    }
