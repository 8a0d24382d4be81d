"""What the page is told of the fleet. ROS's thread makes each snapshot whole, and the server's threads only read it."""

import json
from collections import defaultdict, deque
from contextlib import suppress
from time import monotonic, time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String

from lc_ros.model.errors import warn
from lc_ros.protocol.belief import Report, doubts_of
from lc_ros.protocol.places.place_map import PlaceMap
from lc_ros.ros import qos, topics
from lc_ros.ros.timers import TIMERS
from lc_ros.view.badness import badness
from lc_ros.view.overview import Overview
from lc_ros.view.scene import Carrier

_STEP, _STEPS = 2.0, 150  # seconds between the samples of a history, and how many it has
_PATIENCE = 5.0  # seconds for a member's beliefs, before another's are tried


class LiveFleet:
    """In a `fleet`, the beliefs are those of one member, the `believer`, for as long as it has any of this model."""

    def __init__(self, overview: Overview) -> None:
        self._overview, self._listener, self._model = overview, overview.listener, overview.model
        self._digest = PlaceMap(self._model).digest if self._model.fleet else ""
        self.believer, self._chosen_at, self._started = "", 0.0, time()
        self._listener.hear_only([])
        self._history: dict[str, deque[int | None]] = defaultdict(lambda: deque(maxlen=_STEPS))  # per cent
        self._wanted: deque[str] = deque(maxlen=8)  # places that browsers have asked about
        self._questions: dict[str, Any] = {}  # publishers, by robot
        self._told: dict[tuple[str, str], tuple[float, Any]] = {}  # answers and complaints, and when they came
        overview.listen(DiagnosticArray, topics.DIAGNOSTICS, self._on_diagnostics, qos.SHARED)
        self._look()
        TIMERS.every(0.25, self._look)
        TIMERS.every(0.5, lambda: overview.complaints.outlive("not_allowed", self._ask))
        TIMERS.every(_STEP, self._remember)

    def now(self, place: str) -> dict[str, Any]:
        """For any thread."""
        made_at, snapshot = self._snapshot
        history = list(self._history.get(place, ()))
        if place in snapshot["chances"]:
            self._wanted.append(place)
        return {**snapshot, "age": monotonic() - made_at, "history": history, "why": self._recent("why", place)}

    def _recent(self, kind: str, subject: str) -> Any:
        heard_at, told = self._told.get((kind, subject), (0.0, None))
        return told if monotonic() - heard_at < topics.SILENT_SECONDS else None

    def _on_diagnostics(self, report: Any) -> None:
        for status in report.status:
            if status.name.startswith("lc_scan: "):
                self._told["blind", status.hardware_id] = monotonic(), status.message.partition("silent; ")[2]

    def _on_answer(self, answer: Any) -> None:
        with suppress(ValueError, TypeError, KeyError):
            why = json.loads(answer.data, parse_constant=lambda _: None)
            self._told["why", why["place"]] = monotonic(), why

    def _ask(self) -> None:
        for place in {self._wanted.pop() for _ in range(len(self._wanted))}:
            own = topics.robot_namespace(self._listener.fleet, self.believer or place)
            if own not in self._questions:
                self._questions[own] = self._listener.create_publisher(String, f"{own}/{topics.QUESTION}", qos.LOSSY)
                self._overview.listen(String, f"{own}/{topics.ANSWER}", self._on_answer, qos.LOSSY)
            self._overview.complaints.publish(self._questions[own], String(data=place))

    def _remember(self) -> None:
        chances = self._snapshot[1]["chances"]
        for place in {*self._history, *chances}:
            self._history[place].append(round(100 * chances[place]) if place in chances else None)

    def _look(self) -> None:
        heard = {report.name: report for report in self._listener.reports()}
        live = {name: report for name, report in heard.items() if self._listener.is_live(name)}
        strangers = {name for name, report in live.items() if self._is_stranger(report)}
        ours = {name: report for name, report in live.items() if name not in strangers}
        if self._model.fleet:
            beliefs = self._overview.beliefs(self.believer) if self.believer in ours else {}
            if not beliefs:
                self._change_believer(sorted(ours))
        else:
            beliefs = {name: report.chances for name, report in ours.items() if report.probabilities}
        if strangers and not ours:
            warn("the fleet runs another model, so no beliefs are shown; give the model and evidence that it was given")
        places = self._listener.places.get(self.believer) if beliefs else None
        robots = {name: self._robot(name, live.get(name), name in strangers) for name in (*self._model.members, *heard)}
        for doubt in doubts_of(places) if places else ():
            robots.get(doubt.observer, {})["doubt"] = doubt._asdict()
        self._snapshot: tuple[float, dict[str, Any]] = monotonic(), {
            "started": self._started,
            "believer": self.believer,
            "orders": [(order.subject, str(order)) for order in ours[self.believer].orders] if places else [],
            "status": places and places.status,
            "chances": {name: round(badness(belief), 4) for name, belief in beliefs.items()},
            "robots": list(robots.values()),
        }

    def _is_stranger(self, report: Report) -> bool:
        """Whether a robot runs another model. Of a member, that is known from the believer."""
        if not self._model.fleet:
            variable = self._model.variables.get(report.name, self._model.mobility and self._model.default_variable)
            return not (variable and report.belief and tuple(report.states) == variable.states)
        places = self._listener.places.get(self.believer)
        return bool(report.belief or (places and (report.name in places.other_maps) == (places.map == self._digest)))

    def _change_believer(self, members: list[str]) -> None:
        """To the next by name."""
        has_time = self.believer in members and monotonic() - self._chosen_at < _PATIENCE
        others = sorted(set(members) - {self.believer}, key=lambda name: (name < self.believer, name))
        if others and not has_time:
            self.believer, self._chosen_at = others[0], monotonic()
            self._listener.hear_only(others[:1])

    def _robot(self, name: str, report: Report | None, is_stranger: bool) -> dict[str, Any]:
        at = self._overview.positions.get(name)
        if not report:
            return {"name": name, "at": at, "silent": True}
        route = Carrier(at, self._overview.routes.get(name, ())).ahead if at else ()
        shown = ("status", "reason", "complete", "neighbours", "tree", "cuts") if report.belief else ()
        told = {"name": name, "at": at, "route": route, "action": report.action, "stranger": is_stranger}
        return {**told, "blind": self._recent("blind", name), **{key: getattr(report.belief, key) for key in shown}}
