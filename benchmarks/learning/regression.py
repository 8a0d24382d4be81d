"""The rival: a logistic regression on fading means of the readings' surprises, as a user would write one."""

from __future__ import annotations

import numpy as np
from scipy import optimize
from scipy.special import expit


def fitted(features: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
    """The weights of the columns, under a weak ridge."""

    def cost(weights: np.ndarray) -> tuple[float, np.ndarray]:
        scores = features @ weights
        loss = np.logaddexp(0, scores).sum() - scores @ outcomes + weights @ weights / 20
        return loss, features.T @ (expit(scores) - outcomes) + weights / 10

    def curvature(weights: np.ndarray) -> np.ndarray:
        chances = expit(features @ weights)
        return features.T * (chances * (1 - chances)) @ features + np.eye(len(weights)) / 10

    return optimize.minimize(cost, np.zeros(features.shape[1]), jac=True, hess=curvature, method="trust-exact").x


def log_loss(chances: np.ndarray, outcomes: np.ndarray) -> float:
    return float(-np.log(np.where(outcomes, chances, 1 - chances)).mean())


def waves(hours_of_week: np.ndarray) -> np.ndarray:
    """Whether it is a working day and, if so, three harmonics of the time of day. A column for each."""
    angles = hours_of_week * 2 * np.pi / 24
    shapes = [np.ones(len(angles)), *(wave(order * angles) for order in (1, 2, 3) for wave in (np.cos, np.sin))]
    return (np.array(shapes) * (hours_of_week < 120)).T
