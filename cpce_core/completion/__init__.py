"""One fit, step by step: problem, planning, fitting, measuring, finishing and assembly."""

from cpce_core.completion.steps import complete

__all__ = ["complete"]
