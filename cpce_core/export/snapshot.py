"""An exact copy of a result as a zip of JSON and NumPy arrays. Nothing in it can run as code.

Spreadsheet programs round numbers to 15 digits when they save, so the cells alone cannot restore a result.
"""

import datetime as dt
import io
import json
import zipfile
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from cpce_core.circuits import TrainedCircuit
from cpce_core.data import Dataset
from cpce_core.data.limits import check_size
from cpce_core.notes import Note, as_notes
from cpce_core.records.comparison import Comparison
from cpce_core.records.portfolio import PortfolioRisk
from cpce_core.records.walk_forward import WalkForward
from cpce_core.result import Result
from cpce_core.settings import Settings

_TREE = "contents.json"
_RECORDS = {
    kind.__name__: kind for kind in (Result, Dataset, Settings, Comparison, WalkForward, PortfolioRisk)
}
"""The only classes that are stored or built. Their names and their fields' are part of the file format."""


def pack(contents: dict[str, object]) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        tree = _Writer(archive).value(contents)
        archive.writestr(_TREE, json.dumps(tree), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unpack(content: bytes) -> dict[str, Any]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_size("The saved result", sum(file.file_size for file in archive.infolist()), "unpacked bytes")
        return _Reader(archive).value(json.loads(archive.read(_TREE)))


class _Writer:
    """Plain values and lists stand as themselves; all else is a JSON object with a "type"."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        self._arrays = 0

    def value(self, value: Any) -> Any:
        match value:
            case np.bool_() | np.number():
                return value.item()
            case None | bool() | int() | float() | str():
                return value
            case list():
                return [self.value(item) for item in value]
            case tuple():
                return {"type": "tuple", "items": self.value(list(value))}
            case dict():
                return {"type": "dict", "items": [self.value(list(pair)) for pair in value.items()]}
            case _ if value is pd.NA or value is pd.NaT:
                return None
            case dt.date():
                return {"type": "time", "text": value.isoformat()}
            case np.ndarray():
                return self._array(value)
            case pd.Index():
                return self._index(value)
            case pd.Series():
                parts = {"name": self.value(value.name), "index": self._index(value.index)}
                return {"type": "series", "values": self._column(value), **parts}
            case pd.DataFrame():
                return self._frame(value)
            case TrainedCircuit():
                return {"type": "circuit", "layout": value.to_dict(), "angles": self._array(value.angles)}
        if is_dataclass(value) and type(value) in _RECORDS.values():
            held = {field.name: self.value(getattr(value, field.name)) for field in fields(value)}
            # Notes stay plain strings among the fields, where every release can read them.
            kinds = [
                [note.code, note.level, note.option, note.choices]
                for note in as_notes(getattr(value, "notes", []))
            ]
            return {
                "type": "record",
                "class": type(value).__name__,
                "fields": held,
                "notes": self.value(kinds),
            }
        raise TypeError(f"A {type(value).__name__} cannot be saved in a workbook.")

    def _array(self, array: np.ndarray) -> dict[str, Any]:
        if array.dtype.hasobject:
            return {"type": "objects", "items": self.value(array.tolist())}
        square = array.ndim == 2 and array.shape[0] == array.shape[1] and array.dtype.kind in "fib"
        symmetric = square and np.array_equal(array, array.T, equal_nan=True)
        stored = array[np.triu_indices(len(array))] if symmetric else array
        name, buffer = f"{self._arrays}.npy", io.BytesIO()
        self._arrays += 1
        np.save(buffer, stored, allow_pickle=False)
        self._archive.writestr(name, buffer.getvalue(), zipfile.ZIP_DEFLATED, compresslevel=1)
        return {"type": "array", "file": name, "triangle_of": len(array) if symmetric else None}

    def _column(self, column: pd.Series | pd.Index) -> dict[str, Any]:
        if isinstance(column.dtype, np.dtype) and not column.dtype.hasobject:
            return self._array(column.to_numpy())
        if isinstance(column.dtype, pd.StringDtype):
            # Asset names repeat through tables of pairs.
            codes, words = pd.factorize(column)
            return {"type": "words", "words": words.tolist(), "codes": self._array(codes.astype(np.int32))}
        return {"type": "column", "dtype": str(column.dtype), "items": self.value(column.tolist())}

    def _index(self, index: pd.Index) -> dict[str, Any]:
        names = self.value(list(index.names))
        if isinstance(index, pd.RangeIndex):
            return {"type": "range", "range": [index.start, index.stop, index.step], "names": names}
        levels = [self._column(index.get_level_values(level)) for level in range(index.nlevels)]
        return {"type": "index", "levels": levels, "names": names, "step": getattr(index, "freqstr", None)}

    def _frame(self, frame: pd.DataFrame) -> dict[str, Any]:
        axes = {"index": self._index(frame.index), "columns": self._index(frame.columns)}
        dtypes = set(frame.dtypes)
        if len(dtypes) == 1 and isinstance(dtype := dtypes.pop(), np.dtype) and not dtype.hasobject:
            return {"type": "block", "values": self._array(frame.to_numpy()), **axes}
        return {"type": "table", "values": [self._column(column) for _, column in frame.items()], **axes}


class _Reader:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive

    def value(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self.value(item) for item in node]
        if not isinstance(node, dict):
            return node
        match node["type"]:
            case "tuple":
                return tuple(self.value(node["items"]))
            case "dict":
                return dict(self.value(node["items"]))
            case "time":
                return pd.Timestamp(node["text"])
            case "array":
                return self._array(node)
            case "objects":
                return np.array(self.value(node["items"]), dtype=object)
            case "words":
                return pd.array(node["words"], dtype=str).take(self.value(node["codes"]), allow_fill=True)
            case "column":
                return pd.Series(self.value(node["items"]), dtype=node["dtype"])
            case "range":
                return pd.RangeIndex(*node["range"], name=self.value(node["names"])[0])
            case "index":
                return self._index(node)
            case "series":
                series = pd.Series(self.value(node["values"]), name=self.value(node["name"]))
                return series.set_axis(self.value(node["index"]))
            case "block":
                return pd.DataFrame(*self.value([node["values"], node["index"], node["columns"]]))
            case "table":
                index = self.value(node["index"])
                table = pd.DataFrame(dict(enumerate(self.value(node["values"]))), range(len(index)))
                return table.set_axis(index).set_axis(self.value(node["columns"]), axis="columns")
            case "circuit":
                return TrainedCircuit.from_dict(node["layout"], self.value(node["angles"]))
            case "record":
                return self._record(_RECORDS[node["class"]], node["fields"], node.get("notes"))
        raise ValueError(f"unknown part {node['type']!r}")

    def _array(self, node: dict[str, Any]) -> np.ndarray:
        stored = np.load(io.BytesIO(self._archive.read(node["file"])), allow_pickle=False)
        if (n := node["triangle_of"]) is None:
            return stored
        if stored.shape != (n * (n + 1) // 2,):
            raise ValueError("a matrix has the wrong size")
        square, upper = np.empty((n, n), stored.dtype), np.triu_indices(n)
        square[upper] = square.T[upper] = stored
        return square

    def _index(self, node: dict[str, Any]) -> pd.Index:
        levels, names = self.value(node["levels"]), self.value(node["names"])
        if len(levels) > 1:
            return pd.MultiIndex.from_arrays(levels, names=names)
        index = pd.Index(levels[0], dtype=levels[0].dtype).rename(names[0])
        return pd.DatetimeIndex(index, freq=node["step"]) if isinstance(index, pd.DatetimeIndex) else index

    def _record(self, kind: type, held: dict[str, Any], note_kinds: list[Any] | None) -> object:
        """A field that the file lacks takes its default, and one that the class lacks is passed over."""
        names = [field.name for field in fields(kind) if field.init and field.name in held]
        values = {name: self.value(held[name]) for name in names}
        if note_kinds:
            described = zip(values["notes"], self.value(note_kinds), strict=True)
            values["notes"] = [Note(text, *about) for text, about in described]
        return kind(**values)
