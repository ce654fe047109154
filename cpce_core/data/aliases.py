"""One asset under two names in two sources: noticed and offered, but joined only on request."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from cpce_core.data.dataset import Dataset
from cpce_core.data.options import LoadOptions
from cpce_core.data.report import Report, listing
from cpce_core.errors import InputError

ALIKE = 0.88
"""Of difflib's ratio, which is 1 for equal texts."""
MOST_OFFERED = 3


def with_aliases(sources: Sequence[Dataset], options: LoadOptions, report: Report) -> list[Dataset]:
    """The sources with the names in `same_assets` replaced. Names that still nearly match get a warning."""
    aliases = _parse(options.same_assets)
    everyone = {label for source in sources for label in source.matrix.index}
    if absent := [name for pair in aliases.items() for name in pair if name not in everyone]:
        raise InputError(f"same_assets names {listing(absent)}, which no source has.", option="same_assets")
    renamed = [_renamed(source, aliases) for source in sources]
    if aliases:
        report.note(f"Joined, as asked: {_spelt(aliases)}.", code="names_joined", option="same_assets")
    if near := _near_names(renamed):
        singly = [{name: near[name]} for name in list(near)[:MOST_OFFERED]] if len(near) > 1 else []
        report.note(
            f"Kept as different assets, though the names nearly match: "
            f"{listing(f'“{later}” and “{earlier}”' for later, earlier in near.items())}. If they are "
            f"the same, set same_assets.",
            code="similar_names",
            level="warning",
            option="same_assets",
            choices=[_spelt(aliases | offer) for offer in (near, *singly)],
        )
    return renamed


def _parse(given: str | Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(given, str):
        return dict(given or {})
    pairs = [[name.strip() for name in entry.split("=")] for entry in given.split(";") if entry.strip()]
    if any(len(pair) != 2 for pair in pairs):
        raise InputError(
            f"same_assets cannot be {given!r}. Write it like US Eq=US Equity; Au=Gold.", option="same_assets"
        )
    return {pair[0]: pair[1] for pair in pairs}


def _spelt(aliases: Mapping[str, str]) -> str:
    return "; ".join(f"{old}={new}" for old, new in aliases.items())


def _renamed(source: Dataset, aliases: Mapping[str, str]) -> Dataset:
    matrix = source.matrix.rename(index=aliases, columns=aliases)
    if matrix.index.has_duplicates:
        twice = listing(matrix.index[matrix.index.duplicated()])
        raise InputError(
            f"{source.name} would then hold {twice} twice, so those are different assets.",
            option="same_assets",
        )
    margins = None if source.margins is None else source.margins.rename(index=aliases, columns=aliases)
    return replace(source, matrix=matrix, margins=margins)


def _near_names(sources: Sequence[Dataset]) -> dict[str, str]:
    """From a name in a later source to the one in an earlier source that it may be."""
    near = {}
    for earlier, later in combinations([source.matrix.index for source in sources], 2):
        candidates = {_bare(name): name for name in earlier if name not in later}
        for name in later.difference(earlier, sort=False):
            for close in difflib.get_close_matches(_bare(name), candidates, 3, ALIKE):
                if close == _bare(name) or _marks(name) == _marks(candidates[close]):
                    near[name] = candidates.pop(close)
                    break
    return near


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold().replace("&", "and"))


def _marks(name: str) -> list[str]:
    """The numbers and the short words, which tell siblings apart: 2Y and 5Y, Fund A and Fund B, US and UK."""
    return re.findall(r"\d+|\b[^\W\d]{1,3}\b", name.casefold().replace(".", ""))
