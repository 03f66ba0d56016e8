"""The page's tables say what the service does."""

import re

from quaylife.store.settings import Settings
from tests.release.installing import TOP

PAGE = (TOP / "docs/deployment.md").read_text("utf-8")


def test_every_setting_is_listed_with_its_default():
    rows = re.findall(r"^\| `QUAYLIFE_(\w+)` \| (?:`([^`]+)` \|)?", PAGE, re.MULTILINE)
    assert {name.lower() for name, _ in rows} == Settings.model_fields.keys()
    stated = {name.lower(): default for name, default in rows if default}
    settings = Settings(**stated)
    assert {name: getattr(settings, name) for name in stated} == {
        name: Settings.model_fields[name].default for name in stated
    }


def test_every_metric_is_listed(client):
    served = set(re.findall(r"^# TYPE (\w+)", client.get("/metrics").text, re.MULTILINE))
    listed = set(re.findall(r"^\| `(quaylife_\w+)`", PAGE, re.MULTILINE))
    assert listed == {name for name in served if not name.endswith("_created")}
