"""How a node carries on when something goes wrong: it says so in its log, but not each time."""

from collections.abc import Callable
from time import monotonic
from typing import Any

from lc_ros.model.errors import LcError
from lc_ros.protocol.notices import Notices
from lc_ros.ros import cdr


class Complaints:
    """Each has a kind, of which there are few. `notices` counts them all, for diagnostics."""

    def __init__(self, node: Any, notices: Notices | None = None) -> None:
        self._log = node.get_logger()
        self.notices = notices or Notices()

    def add(self, kind: str, text: object) -> None:
        self.notices.add(kind, str(text), monotonic())
        self.log()

    def log(self) -> None:
        for notice in self.notices.take():
            self._log.warning(f"{notice.kind}: {notice.text}")

    def publish(self, publisher: Any, message: Any) -> bool:
        """Whether the middleware took the message. One that it refused is as good as lost on the way."""
        try:
            publisher.publish(message)
        except RuntimeError as error:
            self.add("publish_failed", f"on {publisher.topic_name}: {error}")
            return False
        return True

    def guard(self, kind: str, message_type: Any, hear: Callable[[Any], object]) -> Callable[[bytes], None]:
        """A raw subscription's callback, which outlives a message that cannot be decoded, or that `hear` refuses."""
        return lambda serialised: self.outlive(kind, lambda: hear(cdr.decode(serialised, message_type)))

    def outlive(self, kind: str, step: Callable[[], Any]) -> Any:
        """Run a step that a bad message or the middleware may cut short, and return its result or None."""
        try:
            return step()
        except cdr.Undecodable as error:
            self.add("undecodable", f"ignored a message ({kind}): {error}")
        except (LcError, RuntimeError) as error:
            self.add(kind, error)
