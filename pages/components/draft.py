"""The matrix as the user has prepared it. Every change makes a new draft, which is what allows Undo."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from cpce_core import Dataset, block_mask, random_mask
from cpce_core.arrays import Bools
from cpce_core.data.editing import Edits
from cpce_core.data.ordering import cluster_order
from pages.components.sources import Source


@dataclass(frozen=True, eq=False)
class Draft:
    source: Source
    loaded: Dataset
    edits: Edits = field(default_factory=Edits)
    hidden: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The cells chosen for masking. Like `locks`, it remembers assets that a subset leaves out."""
    locks: pd.DataFrame = field(default_factory=pd.DataFrame)
    percent: int = 0
    """The share of the known pairs that the last random mask hid."""
    seed: int = 0
    """The seed of the last random mask."""

    @cached_property
    def data(self) -> Dataset:
        return self.edits.apply(self.loaded)

    @property
    def labels(self) -> pd.Index:
        return self.data.matrix.index

    @cached_property
    def mask(self) -> Bools:
        return self._among_known(self.hidden)

    @cached_property
    def locked(self) -> Bools:
        return self._among_known(self.locks) & ~self.mask

    @cached_property
    def counts(self) -> dict[str, int]:
        """Pairs of assets that are known, masked and unknown."""
        n, masked = len(self.labels), int(self.mask.sum()) // 2
        unknown = int(self.data.matrix.isna().to_numpy().sum()) // 2
        return {"known": n * (n - 1) // 2 - masked - unknown, "masked": masked, "unknown": unknown}

    @cached_property
    def clustered(self) -> list[str]:
        # The mask is left out, so that a click never rearranges the matrix under the pointer.
        return cluster_order(self.data.matrix)

    @cached_property
    def data_key(self) -> str:
        """A fingerprint of the data."""
        values = np.nan_to_num(self.data.matrix.to_numpy(), nan=np.inf)
        return digest(repr((list(self.labels), self.data.periods_per_year)).encode(), values.tobytes())

    @cached_property
    def key(self) -> str:
        """A fingerprint of the data, the mask and the locks."""
        return digest(self.data_key.encode(), self.mask.tobytes(), self.locked.tobytes())

    def with_random_mask(self, percent: int, seed: int) -> "Draft":
        free = self.data.matrix.mask(self.locked)
        return self._marked(hidden=random_mask(free, percent / 100, seed), percent=percent, seed=seed)

    def with_mask(self, rows: Sequence[str], columns: Sequence[str], on: bool) -> "Draft":
        block = block_mask(self.data.matrix, rows, columns)
        return self._marked(hidden=_set(self.hidden, block & ~self.locked, on))

    def with_locks(self, rows: Sequence[str], columns: Sequence[str], on: bool) -> "Draft":
        block = block_mask(self.data.matrix, rows, columns)
        return self._marked(locks=_set(self.locks, block & ~self.mask, on))

    def with_edits(self, edits: Edits) -> "Draft":
        return replace(self, edits=edits)

    def reread(self, source: Source, loaded: Dataset) -> "Draft":
        """A draft that keeps this one's edits, mask and locks, on a new reading of the source."""
        before, after = self.loaded.periods_per_year, loaded.periods_per_year
        edits = self.edits.rescaled(before / after) if before and after else self.edits
        return replace(self, source=source, loaded=loaded, edits=edits)

    def _marked(self, **marks: object) -> "Draft":
        """A draft with another mask or other locks. The data is the same, so its cached values carry over."""
        draft = replace(self, **marks)  # type: ignore[arg-type]
        shared = vars(self).keys() & {"data", "clustered", "data_key"}
        vars(draft).update({name: vars(self)[name] for name in shared})
        return draft

    def _among_known(self, cells: pd.DataFrame) -> Bools:
        return _spread(cells, self.labels).to_numpy() & self.data.matrix.notna().to_numpy()


def digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _spread(cells: pd.DataFrame, labels: pd.Index) -> pd.DataFrame:
    spread, at = np.zeros((len(labels), len(labels)), dtype=bool), cells.index.get_indexer(labels)
    spread[np.ix_(at >= 0, at >= 0)] = cells.to_numpy()[np.ix_(at[at >= 0], at[at >= 0])]
    return pd.DataFrame(spread, labels, labels)


def _set(cells: pd.DataFrame, block: pd.DataFrame, on: bool) -> pd.DataFrame:
    labels = block.index.union(cells.index, sort=False)
    cells, block = _spread(cells, labels), _spread(block, labels)
    return cells | block if on else cells & ~block
