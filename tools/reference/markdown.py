"""Markdown that GitHub and the site both render alike."""

import re


def line(text: object) -> str:
    """Put text on one line, as a table cell or a list item needs."""
    return " ".join(str(text).split())


def code(text: object) -> str:
    """Set text as code in a table cell. No escape of a bar within code suits both renderers."""
    return r" \| ".join(f"`{part.strip()}`" for part in str(text).split("|"))


def link(heading: str, page: str = "") -> str:
    """Link to a heading, whose text is set as code."""
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[`{heading}`]({page}#{anchor})"
