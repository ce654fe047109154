"""Evidence on how far a completion can be trusted."""

from cpce_core.evaluation.reference import Reference, versus_ledoit_wolf
from cpce_core.evaluation.scoreboard import Comparison, compare
from cpce_core.evaluation.walk_forward import WalkForward, walk_forward

__all__ = ["Comparison", "Reference", "WalkForward", "compare", "versus_ledoit_wolf", "walk_forward"]
