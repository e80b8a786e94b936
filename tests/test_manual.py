"""Runs the README's commands and code, and follows the manual's links."""

import re
import subprocess
import sys

import pytest

from tests.pages import DOCS, blocks, terminal

README = "../README.md"


@pytest.mark.slow
def test_the_commands_and_code_of_the_readme(tmp_path):
    (commands,), (code,) = blocks(README, "sh"), blocks(README, "python")
    printed = subprocess.check_output(["bash", "-ec", commands], **terminal(tmp_path))
    assert re.search(r"^ *1 +sim-03 ", printed, re.M)
    assert "sim-03" in (tmp_path / "report.html").read_text()
    said = subprocess.check_output([sys.executable, "-c", code], **terminal(tmp_path))
    assert code.endswith(f"# {said}")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [DOCS / README, *sorted(DOCS.glob("*.md"))], ids=lambda p: p.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.resolve().parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    listed = set(re.findall(r"docs/([\w-]+\.md)", (DOCS / README).read_text()))
    assert listed == {page.name for page in DOCS.glob("*.md")}
