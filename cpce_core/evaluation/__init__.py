"""Evidence on how far a completion can be trusted."""

from cpce_core.evaluation.scoreboard import compare
from cpce_core.evaluation.walk_forward import walk_forward
from cpce_core.records.comparison import Comparison
from cpce_core.records.walk_forward import WalkForward
from cpce_core.reference import Reference, versus_ledoit_wolf

__all__ = ["Comparison", "Reference", "WalkForward", "compare", "versus_ledoit_wolf", "walk_forward"]
