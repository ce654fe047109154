"""The pages under Streamlit's test runner, which needs no browser."""

import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

PATIENCE_SECONDS = 300
SCRIPTS = {
    path.stem.partition("_")[2]: f"pages/{path.name}"
    for path in (Path(__file__).parents[2] / "pages").glob("*.py")
}


class App:
    def __init__(self, **query):
        self.at = AppTest.from_file(
            str(Path(__file__).parents[2] / "app.py"), default_timeout=PATIENCE_SECONDS
        )
        self.at.query_params.update(query)
        self.run()

    @property
    def space(self):
        return self.at.session_state["workspace"]

    @property
    def text(self):
        """Everything that the page says, without Markdown's escapes."""
        kinds = ("markdown", "caption", "info", "warning", "error", "header", "subheader", "toast")
        said = " ".join(element.value for kind in kinds for element in getattr(self.at, kind))
        return said.replace("\\", "").replace("\u2060", "")

    def run(self, wait=True):
        """Rerun; and as the runner never polls, wait for any job and rerun again."""
        self.at.run()
        while wait and self.space.jobs:
            assert all(job.wait(PATIENCE_SECONDS) for job, _ in self.space.jobs.values())
            self.at.run()
        assert not self.at.exception
        return self

    def button(self, label):
        (found,) = [button for button in self.at.button if button.label.replace("\\", "") == label]
        return found

    def press(self, label, wait=True):
        assert not self.button(label).disabled
        self.button(label).click()
        return self.run(wait)

    def set(self, **values):
        for key, value in values.items():
            self.at.get_by_key(key).set_value(value)
            self.run()
        return self

    def go(self, name):
        self.at.switch_page(SCRIPTS.get(name, "app.py"))
        return self.run()

    def upload(self, name, content):
        self.set(source="File")
        self.at.file_uploader[0].upload(name, content.encode() if isinstance(content, str) else content)
        return self.run()

    def keep(self, *assets):
        self.go("Data").set(read_assets=",".join(assets))
        return self.go("Workbench")

    def figures(self):
        return {metric.label: metric.value for metric in self.at.metric}

    def traces(self, key):
        (chart,) = [chart for chart in self.at.get("plotly_chart") if chart.proto.id.endswith(f"-{key}")]
        return json.loads(chart.proto.spec)["data"]


@pytest.fixture
def open_app():
    return App


@pytest.fixture
def app():
    return App()


@pytest.fixture
def small(app):
    return app.keep("AAPL", "AMD", "BAC", "CVX", "JPM", "KO", "MSFT", "XOM")
