"""The parts of the Workbench: the input on the left, the result on the right, and the details below."""

from pages.components.workbench.details import details
from pages.components.workbench.editor import input_pane, panes
from pages.components.workbench.outcome import result_pane

__all__ = ["details", "input_pane", "panes", "result_pane"]
