"""Run Streamlit with the offline Yahoo, and with one seed whose fits train until they are stopped.

A fit that is really that slow would take both cores from the tests that run beside it.
"""

import runpy
import time

import cpce_core as cpce
from tests.fake_yahoo import FakeYahoo

SLOW_SEED = 404


def slow_down_one_seed():
    complete = cpce.complete

    def paced(*given, on_step=None, **options):
        def pause(step):
            while not (stop := on_step(step)) and step.phase == "training" and step.iteration >= 2:
                time.sleep(0.2)
            return stop

        return complete(*given, on_step=pause if options.get("seed") == SLOW_SEED else on_step, **options)

    cpce.complete = paced


if __name__ == "__main__":
    slow_down_one_seed()
    with FakeYahoo():
        runpy.run_module("streamlit", run_name="__main__")
