"""Name a winner only where the hidden cells can tell the methods apart."""

import numpy as np
from scipy.special import stdtrit

from cpce_core.arrays import Floats
from cpce_core.data.report import counted
from cpce_core.evaluation.contenders import STANDARD

FEWEST_PAIRS = 20
"""Errors in a few cells move together, so fewer distinct pairs than this decide nothing."""
LEAST_GAIN = 0.03
EXACT = 1e-7


def verdict(errors: dict[str, list[Floats]], pairs: int) -> str:
    """From each method's absolute errors on every draw, and the number of distinct hidden `pairs`."""
    if len(errors) < 2:
        return "Too few methods finished to name a winner."
    means = {name: float(np.mean([draw.mean() for draw in draws])) for name, draws in errors.items()}
    best, *others = sorted(means, key=means.__getitem__)
    draws = len(errors[best])
    basis = counted(pairs, "hidden pair") + (f" in {draws} draws" if draws > 1 else "")
    level = [name for name in others if not _beats(errors[best], errors[name], pairs)]
    beaten = [name for name in others if name not in level]
    rival = STANDARD if best != STANDARD and STANDARD in means else (beaten or others)[0]
    figures = f"{means[best]:.4f} on average against {means[rival]:.4f} for “{rival}”"
    if not level:
        return f"“{best}” won on {basis}, missing them by {figures}."
    if rival in level:
        return f"A draw: {basis} cannot tell the best methods apart. “{best}” missed them by {figures}."
    tied = ", ".join(f"“{name}”" for name in level)
    return f"“{best}” draws with {tied}, ahead of the rest. It missed {basis} by {figures}."


def _beats(ours: list[Floats], theirs: list[Floats], pairs: int) -> bool:
    """A paired t-test at 5%: over the draws where there are several, else over the cells."""
    if len(ours) > 1:
        first, second = (np.array([draw.mean() for draw in draws]) for draws in (ours, theirs))
    else:
        first, second = ours[0], theirs[0]
    if first.mean() < EXACT and second.mean() > 100 * EXACT:
        return True
    gain = second - first
    if pairs < FEWEST_PAIRS or gain.mean() <= LEAST_GAIN * second.mean() + EXACT:
        return False
    return bool(gain.mean() > stdtrit(len(gain) - 1, 0.975) * gain.std(ddof=1) / np.sqrt(len(gain)))
