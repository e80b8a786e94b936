"""For tests that run the commands and the code in the manual."""

import os
import re
import sys
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def all_blocks(page):
    """Return the language and the text of each fenced block of a page, in order."""
    return re.findall(r"^```(\w*)\n(.*?)^```", (DOCS / page).read_text(), re.M | re.S)


def blocks(page, language):
    return [text for found, text in all_blocks(page) if found == language]


def terminal(folder, **variables):
    """Return the options of `subprocess` for a reader's terminal, with gaitprint on its path."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return {"cwd": folder, "env": os.environ | {"PATH": path, **variables}, "text": True}
