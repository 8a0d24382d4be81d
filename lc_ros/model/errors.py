"""The errors that a user can cause. Each message names the place and the cause."""


class LcError(Exception):
    """Base of every error that lc_ros raises on purpose."""


class ModelError(LcError):
    """A model, layout, plan or piece of evidence is malformed."""


class OverBudgetError(LcError):
    """Exact inference would need more than the table budget or the machine's memory."""

    def __init__(self, message: str, entries: int | None = None) -> None:
        super().__init__(message)
        self.entries = entries  # of the largest table, where that is known


class ImpossibleEvidenceError(LcError):
    """The model gives the evidence probability zero. Its argument is a robot that this affects."""

    def __str__(self) -> str:
        return (
            f"impossible evidence: it has probability zero for {self.args[0]} and the robots connected to it. "
            "Withdraw an observation, or replace a zero in the model by a small number"
        )
