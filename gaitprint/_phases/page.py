"""Makes the labelling page: one HTML file that holds its script, its style and the walk."""

from __future__ import annotations

from collections.abc import Sequence

from jinja2 import Environment, PackageLoader

from gaitprint.plugin import Event, PhaseScheme, Walk


def labelling_page(
    scheme: PhaseScheme, walk: Walk, events: Sequence[Event], *, name: str, source: str
) -> str:
    """Return the page for the walk called `name`. `source` says where the events came from."""
    data = {
        "fileName": f"{name}.events.csv",
        "startS": walk.start_s,
        "rateHz": walk.rate_hz,
        "signals": [
            {"caption": caption, "values": values.round(3).tolist()}
            for caption, values in scheme.signals(walk).items()
        ],
        "cycle": [phase._asdict() for phase in scheme.cycle(walk.channels)],
        "events": [
            {"timeS": round(time_s, 3), "event": event, "side": side}
            for time_s, event, side in events
        ],
    }
    templates = Environment(loader=PackageLoader(__package__, "assets"), autoescape=True)
    return templates.get_template("label.html").render(name=name, source=source, data=data)
