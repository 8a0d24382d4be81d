"""Ten minutes of evidence at 10 Hz on every robot of a 3x3 grid, while robots are killed and restarted."""

from __future__ import annotations

import random
import statistics
import tempfile
from collections import defaultdict
from pathlib import Path
from time import monotonic
from typing import Any

from lc_ros import msg
from lc_ros.cli.sim import await_final, running
from lc_ros.formats.load import load_model
from lc_ros.inference.solver import Engine
from lc_ros.launching.process import Process
from lc_ros.model.variable import Evidence
from lc_ros.ros import qos
from lc_ros.sim.fleet import fleet_processes
from support.cases import differences, grid_file

MINUTES, HERTZ, RESTART_SECONDS = 10, 10, 15
SURVIVORS = ("r0c1", "r1c1", "r2c2")  # never restarted, so that their memory tells
BYSTANDER = Process(
    name="bystander", module="benchmarks.on_ros.ring", parameters={"place": 0}
)  # bare rclpy, sent nothing


def _megabytes(pid: int) -> float:
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * 4096 / 1e6


def run() -> dict[str, Any]:
    """The backlog is the time from publishing evidence to receiving a belief that includes it, at the survivors."""
    with tempfile.TemporaryDirectory() as folder:
        path, rng = grid_file(folder, 3, 3), random.Random(0)
        model = load_model(path)
        processes = dict(zip(model.variables, fleet_processes(path, model)))
        with running(model, [*processes.values(), BYSTANDER]) as (supervisor, ros, listener):
            await_final(model, supervisor, ros, listener, 120)
            publishers = {
                name: listener.create_publisher(msg.Evidence, f"/{name}/evidence", qos.INPUT) for name in processes
            }
            evidence: dict[str, Evidence] = {}
            memory, bare_memory, lags, usable = {}, {}, defaultdict(list), defaultdict(list)
            start, rounds, restarts, included = monotonic(), 0, 0, dict.fromkeys(SURVIVORS, 0)

            def on_belief(belief: Any) -> None:
                if belief.evidence_id > included[belief.robot]:
                    included[belief.robot] = belief.evidence_id
                    lags[int((monotonic() - start) / 60)].append(monotonic() - belief.evidence_id / 1e6)

            def round_of_evidence() -> bool:
                nonlocal restarts, rounds
                elapsed = monotonic() - start
                if elapsed < rounds / HERTZ:
                    return False
                rounds += 1
                if elapsed >= 60 * MINUTES:
                    return True
                for name, publisher in publishers.items():
                    evidence[name] = Evidence(likelihood=[1.0, rng.uniform(0.2, 5)])
                    publisher.publish(msg.Evidence(likelihood=evidence[name].likelihood, id=int(monotonic() * 1e6)))
                if (restarts + 1) * RESTART_SECONDS < elapsed:
                    restarts += 1
                    victim = processes[rng.choice([name for name in processes if name not in SURVIVORS])]
                    supervisor.kill(victim.name)
                    supervisor.start([victim])
                memory[int(elapsed / 60)] = max(
                    _megabytes(supervisor.children[processes[n].name].pid) for n in SURVIVORS
                )
                bare_memory[int(elapsed / 60)] = _megabytes(supervisor.children[BYSTANDER.name].pid)
                usable[int(elapsed / 60)] += [listener.beliefs[name].status == "exact" for name in SURVIVORS]
                return False

            for name in SURVIVORS:
                listener.create_subscription(msg.Belief, f"/{name}/belief", on_belief, qos.LATCHED)
            ros.spin(round_of_evidence, period=0.01)
            end = monotonic() + 1
            ros.spin(lambda: monotonic() > end)
            beliefs = [report.probabilities for report in listener.reports()]

    solver = Engine(model)
    for name, last in evidence.items():
        solver.observe(name, last)
    return {
        "restarts": restarts,
        "evidence_hz": rounds / (60 * MINUTES),
        "largest_mb_by_minute": list(memory.values()),
        "bystander_mb_by_minute": list(bare_memory.values()),
        "median_lag_ms_by_minute": [1000 * statistics.median(lags[minute]) for minute in memory],
        "worst_lag_ms_by_minute": [1000 * max(lags[minute]) for minute in memory],
        "exact_share_by_minute": [statistics.mean(usable[minute]) for minute in memory],
        "difference_a_second_after_the_end": max(differences(beliefs, solver.solve().beliefs.values())),
    }
