"""The errors that a user can cause. Each message names the place and the cause."""


class LcError(Exception):
    """Base of every error that lc_ros raises on purpose."""


class ModelError(LcError):
    """A model, layout, plan or piece of evidence is malformed."""


class OverBudgetError(LcError):
    """Exact inference would need more than the table budget or the machine's memory."""


class ImpossibleEvidenceError(LcError):
    """The model gives the evidence probability zero."""
