"""Readings as the rule of lc_ros/model/doubts.py takes them."""

import numpy as np

from lc_ros.model import doubts


def judged(model, readings, outvote=True):
    """The doubts, and the indices of what is left out. A reading is an observer, a place, a time and a likelihood."""
    names, numbers = sorted({own[0] for own in readings}), {name: k for k, name in enumerate(model.variables)}
    order = np.array(sorted(range(len(readings)), key=lambda index: readings[index][0]))
    observers, places, times, likelihoods = zip(*(readings[index] for index in order))
    width = max(len(place.states) for place in model.variables.values())
    heard = doubts.Testimony(
        observers=np.searchsorted(names, observers),
        places=np.array([numbers[place] for place in places]),
        times=np.array(times, dtype=float),
        likelihoods=np.array([[*(own or ()), *[0.0] * width][:width] for own in likelihoods]),
    )
    found, left_out = doubts.judge(list(model.variables.values()), names, heard, outvote)
    return found, set(order[left_out].tolist())
