"""The error reasons. errors.toml says what each means, and must list just those of the source."""

import ast
import re
import tomllib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from gaitprint import plugin
from gaitprint._http.errors import http_status
from gaitprint._rpc.status import status_of
from gaitprint._walking.refusals import _REASONS
from tools.reference.source import ROOT

MEANINGS = Path(__file__).with_name("errors.toml")
_CLASSES = {name: getattr(plugin, name) for name in plugin.__all__ if name.endswith("Error")}
_FINDING = "Problem"  # what `gaitprint check` reports is no error


def classes() -> Iterator[dict[str, Any]]:
    """Yield each error class with its reasons, their meanings and their statuses."""
    meanings = tomllib.loads(MEANINGS.read_text(encoding="utf-8"))
    paths = [*ROOT.glob("gaitprint/**/*.py"), *ROOT.glob("plugins/**/*.py")]
    found = set(reasons_in(path.read_text(encoding="utf-8") for path in paths))
    found |= {("UnusableWalkError", code) for code in _REASONS}
    found |= {(name, cls("").code) for name, cls in _CLASSES.items()}
    if faults := disagreements(found, meanings):
        raise SystemExit(f"{MEANINGS.relative_to(ROOT)} {'; '.join(faults)}")
    for name, reasons in meanings.items():
        cls = _CLASSES[name]
        errors = {code: cls("", code=code) for code in sorted(reasons)}
        rows = [
            (code, status_of(e).name, http_status(e), reasons[code]) for code, e in errors.items()
        ]
        usual = status_of(cls("")).name, http_status(cls(""))
        yield {"name": name, "text": cls.__doc__.splitlines()[0], "usual": usual, "reasons": rows}


def disagreements(found: set[tuple[str, str]], meanings: dict[str, dict[str, str]]) -> list[str]:
    """Say which of the reasons that were found are not listed, and the reverse."""
    listed = {(name, code) for name, reasons in meanings.items() for code in reasons}
    listed |= {("", code) for _, code in listed}
    missing = {f"{code} {name and f'under {name}'}".strip() for name, code in found - listed}
    unused = {code for _, code in listed} - {code for _, code in found}
    return [
        *(f"lacks {reason}" for reason in sorted(missing)),
        *(f"lists {code}, which the source does not raise" for code in sorted(unused)),
    ]


def reasons_in(sources: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Yield each reason that is passed as a `code`, with the public class that takes it or ""."""
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    constants = {
        ast.unparse(node.targets[0]): node.value for node in nodes if isinstance(node, ast.Assign)
    }
    helpers = set()
    for node in nodes:
        for function in node.body if isinstance(node, ast.ClassDef) else [node]:
            if isinstance(function, ast.FunctionDef) and "code" in [
                a.arg for a in function.args.args
            ]:
                helpers.add(getattr(node if function.name == "__init__" else function, "name", ""))
    for call in (node for node in nodes if isinstance(node, ast.Call)):
        name = ast.unparse(call.func).rpartition(".")[2]
        values = [keyword.value for keyword in call.keywords if keyword.arg == "code"]
        values += call.args if name in helpers else []
        for value in values if name != _FINDING else ():
            for code in _literals(value, constants):
                yield name if name in _CLASSES else "", code


def _literals(value: ast.expr, constants: dict[str, ast.expr]) -> list[str]:
    """Return the reasons that an expression can be. An unknown constant is named as its reason."""
    if isinstance(value, ast.IfExp):
        return _literals(value.body, constants) + _literals(value.orelse, constants)
    if isinstance(value, ast.Name) and value.id.isupper():
        value = constants.get(value.id, ast.Constant(value.id))
    text = value.value if isinstance(value, ast.Constant) else None
    return [text] if isinstance(text, str) and re.fullmatch("[A-Z][A-Z_]{2,}", text) else []
