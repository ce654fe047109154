"""The three steps that every page shares: data, mask and method."""

from pages.components.sidebar.data import data_step
from pages.components.sidebar.mask import mask_step
from pages.components.sidebar.method import method_step
from pages.components.workspace import Workspace


def show(space: Workspace) -> None:
    data_step(space)
    mask_step(space)
    method_step(space)
