"""Warnings and errors name the dashboard's controls, and offer their remedies as buttons."""

from dataclasses import replace

import pytest

import cpce_core as cpce
from cpce_core.notes import warning
from pages.components.control_names import name_controls


@pytest.mark.parametrize(
    ("library", "dashboard"),
    [
        ('Use rank="full", or raise max_iterations.', "Use “Rank: Full”, or raise “Most iterations”."),
        ("Set kind, or specific_risk=False.", "Set “Contents”, or “Specific risk: off”."),
        ("The rank of my_fund in min_overlap.csv", "The rank of my_fund in min_overlap.csv"),
    ],
)
def test_messages_name_controls(library, dashboard):
    assert name_controls(library) == dashboard


@pytest.mark.parametrize(
    ("option", "value", "button"),
    [("rank", 2, "Set rank to 2"), ("frequency", "monthly", "Use monthly returns")],
)
def test_a_results_warning_is_settled_and_refitted_in_one_click(small, monkeypatch, option, value, button):
    complete = cpce.complete

    def doubtful(*args, **kwargs):
        result = complete(*args, **kwargs)
        return replace(result, notes=[*result.notes, warning("made_up", "A doubt.", option, [value])])

    monkeypatch.setattr(cpce, "complete", doubtful)
    small.press("Complete")
    assert "A doubt" in [shown.value.rstrip("\\.") for shown in small.at.warning]
    run = small.press(button).space.run
    assert run.number == 2
    assert getattr(run.result.settings if option == "rank" else run.result.data, option) == value
    assert button not in [shown.label for shown in small.at.button]
