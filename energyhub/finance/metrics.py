"""What a series of cash flows is worth. Along the last axis, flow t comes t years after the start."""

from __future__ import annotations

import numpy as np


def discounted(flows: np.ndarray, rate: float) -> np.ndarray:
    return flows / (1 + rate) ** np.arange(flows.shape[-1])


def npv(flows: np.ndarray, rate: float) -> np.ndarray:
    """Σt flow_t / (1 + rate)^t."""
    return discounted(flows, rate).sum(axis=-1)


def irr(flows: np.ndarray) -> np.ndarray:
    """The rate above −1 at which the NPV falls through 0. NaN if there is none, or more than one."""
    return np.apply_along_axis(_irr, -1, flows)


def _irr(flows: np.ndarray) -> float:
    flows = np.trim_zeros(np.where(abs(flows) > 1e-9 * abs(flows).max(), flows, 0))
    if len(flows) < 2 or flows[0] > 0:  # money that comes in first is a loan, and has no return
        return np.nan
    roots = np.roots(flows)  # in 1 + rate
    growth = roots.real[(abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return growth.item() - 1 if len(growth) == 1 else np.nan


def payback(flows: np.ndarray) -> np.ndarray:
    """Years until the flows' sum is at least 0 for good, with each year's flow spread over that year. NaN for never."""
    total = flows.cumsum(axis=-1)
    behind = total < -1e-9 * abs(flows).max(axis=-1, keepdims=True)
    last = flows.shape[-1] - 1 - behind[..., ::-1].argmax(axis=-1, keepdims=True)
    owed = -np.take_along_axis(total, last, -1)
    earned = np.take_along_axis(flows, (last + 1).clip(max=flows.shape[-1] - 1), -1)
    years = (last + owed / np.where(earned > 0, earned, np.inf))[..., 0]
    return np.where(behind[..., -1], np.nan, np.where(behind.any(axis=-1), years, 0.0))
