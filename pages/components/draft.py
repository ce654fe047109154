"""The matrix as the user has prepared it. Every change makes a new draft, which is what allows Undo."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cpce_core import Dataset, InputError, Note, Result, block_mask, random_mask
from cpce_core.arrays import Bools
from cpce_core.data.cell_values import read_cell_values
from cpce_core.data.diagnosis import diagnose
from cpce_core.data.editing import Edits, Pair
from cpce_core.data.ordering import cluster_order
from cpce_core.data.stressing import Stress, between
from cpce_core.settings import CELL_SETTINGS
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
    limits: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The tables of confidence and of lower and upper bounds, by their setting; NaN where there is none."""

    @classmethod
    def of_result(cls, source: Source, result: Result) -> "Draft":
        labels = result.data.matrix.index
        limits = {
            name: pd.DataFrame(read_cell_values(given, labels, name), labels, labels)
            for name in CELL_SETTINGS
            if (given := getattr(result.settings, name)) is not None
        }
        return cls(source, result.data, hidden=result.mask, locks=result.locked, limits=limits)

    @cached_property
    def data(self) -> Dataset:
        return self.edits.apply(self.loaded)

    @property
    def labels(self) -> pd.Index:
        return self.data.matrix.index

    @cached_property
    def mask(self) -> Bools:
        return self._among_known(self.hidden) & ~self.data.edited("stressed")

    @cached_property
    def locked(self) -> Bools:
        return (self._among_known(self.locks) & ~self.mask) | self.data.edited("stressed")

    @cached_property
    def present_limits(self) -> dict[str, pd.DataFrame]:
        """The limits among the assets that are being worked on."""
        tables = {
            name: table.reindex(index=self.labels, columns=self.labels) for name, table in self.limits.items()
        }
        return {name: table for name, table in tables.items() if table.notna().to_numpy().any()}

    @property
    def arguments(self) -> dict[str, Any]:
        """What `complete` and `plan` take from the draft, beside its data."""
        return {"mask": self.mask, "locked": self.locked, **self.present_limits}

    @cached_property
    def diagnosis(self) -> Note | None:
        """A contradiction that the edits brought in. One in the data as loaded has its own warning."""
        loaded = any(note.code == "not_positive_semidefinite" for note in self.loaded.notes)
        return None if loaded or self.edits == Edits() else diagnose(self.data.matrix)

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
        """A fingerprint of the data, the mask, the locks and the limits."""
        limits = [
            name.encode() + table.fillna(np.inf).to_numpy().tobytes()
            for name, table in sorted(self.present_limits.items())
        ]
        return digest(self.data_key.encode(), self.mask.tobytes(), self.locked.tobytes(), *limits)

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

    def with_correlations(self, values: dict[Pair, float]) -> "Draft":
        """Typed cells are no longer masked."""
        cells = np.zeros_like(self.mask)
        cells[tuple(self.labels.get_indexer([pair[side] for pair in values]) for side in (0, 1))] = True
        return self._freed(cells | cells.T, self.locked).with_edits(self.edits.with_correlations(values))

    def with_stress(self, stress: Stress) -> "Draft":
        freed = self._freed(
            between(self.labels, stress.rows, stress.columns), self.locked & ~self.data.edited("stressed")
        )
        return freed.with_edits(replace(self.edits, stresses=(*self.edits.stresses, stress)))

    def with_limit(self, name: str, rows: Sequence[str], columns: Sequence[str], value: float) -> "Draft":
        table = self.limits.get(name, pd.DataFrame(dtype=float))
        labels = self.labels.union(table.index, sort=False)
        table = table.reindex(index=labels, columns=labels).mask(between(labels, rows, columns), value)
        return self._marked(limits=self.limits | {name: table})

    def _freed(self, cells: Bools, locked: Bools) -> "Draft":
        """A draft in which these cells are unmasked, so that they can be changed."""
        if (cells & locked).any():
            raise InputError("A locked cell cannot be changed. Unlock it first, or remove its stress.")
        return self._marked(hidden=_set(self.hidden, pd.DataFrame(cells, self.labels, self.labels), False))

    def reread(self, source: Source, loaded: Dataset) -> "Draft":
        """A draft that keeps this one's edits, mask and locks, on a new reading of the source."""
        before, after = self.loaded.periods_per_year, loaded.periods_per_year
        edits = self.edits.rescaled(before / after) if before and after else self.edits
        return replace(self, source=source, loaded=loaded, edits=edits)

    def _marked(self, **marks: object) -> "Draft":
        """A draft with another mask or other locks. The data is the same, so its cached values carry over."""
        draft = replace(self, **marks)  # type: ignore[arg-type]
        shared = vars(self).keys() & {"data", "clustered", "data_key", "diagnosis"}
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
