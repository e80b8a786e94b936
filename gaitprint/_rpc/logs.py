"""The server's log: one JSON object a line, on standard error."""

from __future__ import annotations

import json
import logging
import traceback
import warnings
from datetime import UTC, datetime

from gaitprint._call import current_call


class JsonFormatter(logging.Formatter):
    """Gives an exception's type and place but not its text, which can quote a name or a file."""

    def format(self, record: logging.LogRecord) -> str:
        """Return the record as one line."""
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            "request_id": current_call().id,
            **getattr(record, "fields", {}),
        }
        if record.exc_info and record.exc_info[0]:
            kind, _, trace = record.exc_info
            entry["exception"] = kind.__name__
            entry["stack"] = [
                f"{frame.filename}:{frame.lineno} in {frame.name}"
                for frame in traceback.extract_tb(trace)
            ]
        return json.dumps({name: value for name, value in entry.items() if value is not None})


def log_as_json(level: str) -> None:
    """Send gaitprint's log from `level` up, and any library's warnings, to standard error."""
    handler = logging.StreamHandler()
    handler.setFormatter(JsonFormatter())
    handler.setLevel(level.upper())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    logging.getLogger("gaitprint").setLevel(level.upper())
    warnings.showwarning = _log_warning


def _log_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: object = None,
    line: str | None = None,
) -> None:
    """Log a warning's type and place. Its text can quote a file, as openpyxl's quote cells."""
    logging.getLogger("py.warnings").warning("%s at %s:%d", category.__name__, filename, lineno)
