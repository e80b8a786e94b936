"""The Python API and the settings, which Griffe reads from the source."""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import griffe

from gaitprint._settings import Settings
from tools.reference.source import ROOT

MODULES = [
    "gaitprint",
    "gaitprint.plugin",
    "gaitprint.tables",
    "gaitprint.commands",
    "gaitprint.numerics",
    "gaitprint.testing",
    "gaitprint_simulator",
]
_WIDTH = 80


@cache
def _loader() -> griffe.GriffeLoader:
    loader = griffe.GriffeLoader(
        search_paths=[ROOT, ROOT / "plugins"],
        docstring_parser="google",
        docstring_options={"warnings": False, "returns_multiple_items": False},
        allow_inspection=False,
    )
    for package in ("gaitprint", "gaitprint_simulator"):
        loader.load(package, try_relative_path=False)
    return loader


def find(path: str) -> Any:
    """Return the object with a dotted path."""
    found = _loader().modules_collection[path]
    return found.final_target if found.is_alias else found


def exports(module: str) -> list[Any]:
    """Return a module's public objects, the services first."""
    objects = [find(f"{module}.{name}") for name in find(module).exports]
    return sorted(objects, key=lambda one: one.name not in ("Engine", "Client", "Service"))


def contents(module: str) -> dict[str, Any]:
    """Return a module's public objects by heading. A name that `gaitprint` has too is qualified."""
    taken = {one.name: one.path for one in exports("gaitprint")}
    prefix = module.rpartition(".")[2]
    return {
        one.name if taken.get(one.name, one.path) == one.path else f"{prefix}.{one.name}": one
        for one in exports(module)
    }


def members(cls: Any) -> list[Any]:
    """Return the documented methods and properties of a class that no public base describes."""
    inherited = {name for base in public_bases(cls) for name in base.all_members}
    return [
        member
        for name, member in cls.all_members.items()
        if not name.startswith("_") and name not in inherited and member.docstring
    ]


def public_bases(cls: Any) -> list[Any]:
    """Return a class's public bases, the nearest first."""
    public = {one.path for module in MODULES for one in exports(module)}
    return [base for base in cls.mro() if base.path in public]


def is_result(cls: Any) -> bool:
    """Say whether gaitprint alone makes a class, so that its constructor concerns nobody."""
    return bool(cls.module.path == "gaitprint._api.results")


def is_called(one: Any) -> bool:
    """Say whether an object is a function, or a class that users make with arguments."""
    return bool(
        one.is_function or (one.is_class and len(one.parameters) > 1 and not is_result(one))
    )


def signature(function: Any) -> str:
    """Write how a function or a class is called, a parameter a line if it is long."""
    kinds = griffe.ParameterKind
    parts: list[str] = []
    for one in function.parameters:
        stars = {kinds.var_positional: "*", kinds.var_keyword: "**"}.get(one.kind, "")
        if one.kind is kinds.keyword_only and not any(part[0] == "*" for part in parts):
            parts.append("*")
        if one.name not in ("self", "cls"):
            annotation = f": {one.annotation}" if one.annotation else ""
            default = "" if stars or one.default is None else f" = {_value(one.default)}"
            parts.append(f"{stars}{one.name}{annotation}{default}")
    returns = f" -> {function.returns}" if function.is_function and function.returns else ""
    short = f"{function.name}({', '.join(parts)}){returns}"
    long = "".join([f"{function.name}(\n", *(f"    {part},\n" for part in parts), f"){returns}"])
    return short if len(short) <= _WIDTH else long


def attribute_type(cls: Any, name: str) -> str:
    """Write an attribute's type and default in brackets, as far as its class declares them."""
    member = cls.all_members.get(name)
    if not (member and member.is_attribute and member.annotation):
        return ""
    has_default = member.value is not None and "class-attribute" in member.labels
    default = f", by default `{_value(member.value)}`" if has_default and not is_result(cls) else ""
    return f" (`{member.annotation}`{default})"


def _value(expression: Any) -> str:
    """Write a default, with a named constant replaced by its value."""
    if isinstance(expression, griffe.ExprName) and expression.name.isupper():
        return str(find(expression.canonical_path).value)
    return str(expression)


def settings() -> Iterator[dict[str, str]]:
    """Yield each setting's name, default and text, and the comment that heads its section."""
    cls = find("gaitprint._settings.Settings")
    for name, field in Settings.model_fields.items():
        member = cls.members[name]
        if not member.docstring:
            raise SystemExit(f"the setting {name} has no docstring; add one")
        above = "\n".join(cls.module.lines[cls.lineno : member.lineno])
        default = None if field.default_factory else field.default
        yield {
            "section": re.findall(r"^    # (.*)", above, re.MULTILINE)[-1],
            "name": name,
            "default": _setting(name, default),
            "text": member.docstring.value,
        }


def _setting(name: str, value: object) -> str:
    if name.endswith("_bytes") and isinstance(value, int) and value % 1024**3 == 0:
        return f"{value // 1024**3} GiB"
    if isinstance(value, bool | str):
        return f"`{str(value).lower()}`"
    return "" if value is None else f"{value:,}"
