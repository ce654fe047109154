"""What has been released keeps working. `released.json` records it, and `surface.py` says how."""

import json
from pathlib import Path

import pytest

import cpce_core as cpce
from tests.surface import surface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def today():
    return surface()


def broken_calls(released, now):
    """Why a call that suited the `released` arguments could fail today. See `surface.arguments`."""
    before, after = ({text.strip("*="): text for text in arguments} for arguments in (released, now))
    faults = [f"{name} is gone" for name in before if name not in after]
    for name, text in after.items():
        if not text.endswith("=") and before.get(name, "=").endswith("="):
            faults.append(f"{name} is now required")
    by_position = [[text.strip("=") for text in each if not text.startswith("*")] for each in (released, now)]
    if by_position[1][: len(by_position[0])] != by_position[0]:
        faults.append("the order has changed")
    return faults


def test_no_name_column_sheet_flag_or_page_is_gone(today):
    gone = {
        place: set(names) - set(today["names"].get(place, [])) for place, names in RELEASED["names"].items()
    }
    assert {place: names for place, names in gone.items() if names} == {}


def test_every_released_call_still_binds(today):
    faults = {
        name: broken_calls(arguments, today["signatures"].get(name, []))
        for name, arguments in RELEASED["signatures"].items()
    }
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    ("now", "breaks"),
    [
        (["a", "b=", "new=", "*c=", "*other="], False),
        (["a=", "b=", "c="], False),
        (["a", "new=", "b=", "*c="], True),
        (["a", "*b=", "*c="], True),
        (["a", "b", "*c="], True),
        (["a", "b=", "*renamed="], True),
        (["a", "b=", "*c=", "*new"], True),
    ],
)
def test_the_check_allows_only_additions(now, breaks):
    assert bool(broken_calls(["a", "b=", "*c="], now)) == breaks


def test_a_reopened_workbook_unpacks_as_three_values():
    result, comparison, walk_forward = cpce.reopen(Path(__file__).parent / "export/version_1.xlsx")
    assert isinstance(result, cpce.Result)
    assert isinstance(comparison, cpce.evaluation.Comparison)
    assert isinstance(walk_forward, cpce.evaluation.WalkForward)
