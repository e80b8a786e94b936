"""The public API documents its arguments and results, and every example in the source runs."""

import dataclasses
import doctest
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

from gaitprint import Service
from gaitprint.plugin import _hooks
from tests.test_surface import MODULES

ROOT = Path(__file__).parents[1]


def public_callables():
    found = {f"hook {n}": hook for n, hook in vars(_hooks).items() if n.startswith("register_")}
    for module in map(import_module, MODULES):
        for short in module.__all__:
            value = getattr(module, short)
            if inspect.isfunction(value) or inspect.isclass(value):
                found[f"{value.__module__}.{short}"] = value
            if inspect.isclass(value):
                for member in vars(value):
                    method = getattr(value, member, None)
                    is_ours = (getattr(method, "__module__", "") or "").startswith("gaitprint")
                    if is_ours and inspect.isroutine(method) and not re.match("_|test_", member):
                        found[f"{value.__module__}.{short}.{member}"] = method
    return found


def arguments(value):
    if not inspect.isclass(value):
        return [name for name in inspect.signature(value).parameters if name != "self"]
    if dataclasses.is_dataclass(value):
        return [field.name for field in dataclasses.fields(value) if field.init]
    return arguments(value.__init__) if "__init__" in vars(value) else getattr(value, "_fields", [])


def omissions(value):
    text = inspect.getdoc(value) or ""
    sections = "".join(re.findall(r"^(?:Args|Attributes):\n((?: .*\n?)+)", text, re.M))
    described = re.findall(r"^    \**(\w+):", sections, re.M)
    missing = [name for name in arguments(value) if name not in described]
    if not inspect.isclass(value):
        missing += [f"{name} is no argument" for name in described if name not in arguments(value)]
        returns = inspect.signature(value).return_annotation not in (None, "None")
        if returns and not re.search(r"^(Returns:|Yields:|Return |Yield )", text, re.M):
            missing.append("Returns")
    return missing if text else ["a docstring"]


def test_public_callables_document_their_arguments_and_results():
    found = {name: omissions(value) for name, value in public_callables().items()}
    assert len(found) > 100
    assert [f"{name}: {', '.join(missing)}" for name, missing in found.items() if missing] == []


def test_the_check_notices_what_is_left_out():
    def function(kept, forgotten) -> int:  # noqa: D417
        """Do it.

        Args:
            kept: Described.
            gone: Stale.
        """

    assert omissions(function) == ["forgotten", "gone is no argument", "Returns"]


def modules_with_examples():
    for folder, packages in (ROOT, "gaitprint"), (ROOT / "plugins", "*"):
        for path in sorted(folder.glob(f"{packages}/**/*.py")):
            if re.search(r"^ *>>> ", path.read_text(encoding="utf-8"), re.M):
                name = ".".join(path.relative_to(folder).with_suffix("").parts)
                yield name.removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_examples(name, tmp_path, monkeypatch):
    """A module's examples share their variables, and a class's run before its methods'."""
    monkeypatch.chdir(tmp_path)
    module, runner, report = import_module(name), doctest.DocTestRunner(verbose=False), []
    variables = dict(vars(module))
    try:
        for test in doctest.DocTestFinder().find(module):
            test.globs = variables
            runner.run(test, out=report.append, clear_globs=False)
    finally:
        for value in variables.values():
            if isinstance(value, Service):
                value.close()
    assert not runner.failures, "".join(report)
    assert runner.tries
