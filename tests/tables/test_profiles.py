import io
import re
from pathlib import Path

from gaitprint.plugin import Limits, ReadOptions
from tests.reading.files import CANONICAL, KNEE, TIME, assert_holds, table


def test_the_profile_in_the_manual_reads_its_device():
    page = (Path(__file__).parents[2] / "docs/reference/plugins.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], names)
    sensor = names["Acme"]()
    data = table("ACME Brace v2\nTime (s),Pot L,Pot R", TIME, KNEE, KNEE + 1).encode()
    assert sensor.recognise(data) > 0.7 > sensor.recognise(CANONICAL.encode())
    recording = sensor.read(io.BytesIO(data), ReadOptions(), Limits())
    assert_holds(recording, {"knee_left_deg": KNEE, "knee_right_deg": KNEE + 1})
