def test_a_bound_that_cannot_reach_is_said_before_the_run_and_lifted_in_one_click(small):
    small.set(preset="published")
    assert small.space.run is None
    [warning] = small.space.plan().warnings
    assert warning.code == "c_cannot_reach"
    assert "The dominance bound cannot reach" in small.text

    small.press("Set regularization c to Full range")
    assert not small.at.warning
    summary = small.press("Complete").space.run.result.summary
    assert summary["regularization"] == "full-range"
    assert summary["circuit_known_error"] < 0.05


def test_a_result_that_loses_the_known_entries_is_not_shown_as_done(small):
    small.set(preset="published").press("Complete")
    assert "Known not kept" in small.text
    assert "Done in" not in small.text
