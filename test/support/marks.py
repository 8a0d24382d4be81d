"""Which cases of a test wait for --long."""

import os

import pytest


def few_quick(cases, quick=1):
    """For `parametrize`: these cases, with all but the first few marked long. A tuple holds several arguments."""
    cases = list(cases)
    rest = [case if isinstance(case, tuple) else (case,) for case in cases[quick:]]
    return [*cases[:quick], *(pytest.param(*case, marks=pytest.mark.long) for case in rest)]


def fault_seeds(quick, long):
    """So many seeds without --long and with it, or all that LC_FAULT_SEEDS=FIRST:END names."""
    if chosen := os.environ.get("LC_FAULT_SEEDS"):
        return range(*map(int, chosen.split(":")))
    return few_quick(range(long), quick)
