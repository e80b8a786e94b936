"""The public surface only grows. `python -m tests.test_surface` records what is new.

surface.txt is the surface of release 0.1.0, and surface-VERSION.txt is what a later release added.
Those files never change. Additions since the last release are in surface-unreleased.txt.
"""

import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import typer

from gaitprint._cli import build_app, root
from gaitprint._registry import Registry, settings_of
from gaitprint._settings import Settings
from gaitprint.plugin import _hooks

UNRELEASED = Path(__file__).with_name("surface-unreleased.txt")
MODULES = [
    "gaitprint",
    "gaitprint.commands",
    "gaitprint.numerics",
    "gaitprint.plugin",
    "gaitprint.tables",
    "gaitprint.testing",
    "gaitprint_simulator",
]


def parameters(name, function):
    """One fact for each parameter, and one for the list of those that a caller must give."""
    found = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    variable = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)
    required = [p.name for p in found if p.default is p.empty and p.kind not in variable]
    yield f"{name}({', '.join(required)})"
    for place, parameter in enumerate(found):
        bare = parameter.replace(annotation=parameter.empty)
        where = "keyword" if parameter.kind >= parameter.KEYWORD_ONLY else place
        if where != "keyword" or parameter.name not in required:
            yield f"{name} [{where}] {re.sub(' at 0x[0-9a-f]+', '', str(bare))}"


def members(name, cls):
    bases = [base for base in cls.__mro__[1:] if base.__module__.startswith("gaitprint")]
    bases = [base for base in bases if "._engine." not in base.__module__]
    yield from (f"{name} is a {base.__name__}" for base in bases)
    if dataclasses.is_dataclass(cls):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(cls))
    if inspect.isabstract(cls):
        yield f"{name} needs {', '.join(sorted(cls.__abstractmethods__))}"
    # Results are made by gaitprint alone, so they may gain fields that have no default.
    if "__init__" in vars(cls) and not cls.__module__.endswith(".results"):
        yield from parameters(name, cls.__init__)
    for member, value in vars(cls).items():
        if member.startswith("_") or any(member in vars(base) for base in bases):
            continue
        if inspect.isroutine(value) and callable(getattr(cls, member)):
            yield from parameters(f"{name}.{member}", getattr(cls, member))
        else:
            yield f"{name}.{member}"


def python_surface():
    seen = set()
    for module in map(import_module, MODULES):
        for short in module.__all__:
            name, value = f"{module.__name__}.{short}", getattr(module, short)
            yield name
            if id(value) not in seen and inspect.isclass(value):
                yield from members(name, value)
            elif inspect.isfunction(value):
                yield from parameters(name, value)
            seen.add(id(value))
    for name, hook in vars(_hooks).items():
        if name.startswith("register_"):
            yield from parameters(f"hook {name}", hook)


def command_surface(name, command):
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    required = [p.opts[0] for p in command.params if p.required]
    yield " ".join(["$", name, "needs", *(required or ["nothing"])])
    yield from (f"$ {name} [{place}] {p.name}" for place, p in enumerate(arguments))
    for option in (p for p in command.params if p not in arguments):
        yield from (f"$ {name} {flag}" for flag in option.opts + option.secondary_opts)
        if option.envvar:
            yield f"$ {name} {option.envvar}"
    for child, subcommand in getattr(command, "commands", {}).items():
        yield from command_surface(f"{name} {child}", subcommand)


def surface():
    app, registry = build_app(), Registry()
    registry.add_commands(app)
    facts = {
        *python_surface(),
        *command_surface("gaitprint", root.root_command(build_app())),
        *command_surface("gaitprint", typer.main.get_command(app)),
        *(f"setting {name}" for name in Settings.model_fields),
    }
    for kind in ("sensors", "identity_models", "phase_models"):
        for name, part in getattr(registry, kind).classes().items():
            facts |= {f"{kind} {name} {setting}".strip() for setting in ["", *settings_of(part())]}
    return facts


def recorded():
    records = UNRELEASED.parent.glob("surface*.txt")
    return {fact for record in records for fact in record.read_text().splitlines()}


def record_additions(path):
    """Write to `path` the facts that no other record has."""
    facts = surface()
    path.unlink(missing_ok=True)
    if added := sorted(facts - recorded()):
        path.write_text("".join(f"{fact}\n" for fact in added))


def needs_less(fact, facts):
    """Whether a recorded signature still holds because some of its arguments became optional."""
    name, _, required = fact.removesuffix(")").partition("(")
    now = [other[len(name) + 1 : -1] for other in facts if other.startswith(f"{name}(")]
    return " " not in name and any(
        all(
            any(other.startswith(f"{name} [") and f"] {argument}=" in other for other in facts)
            for argument in set(required.split(", ")) ^ set(present.split(", "))
            if argument
        )
        and set(present.split(", ")) <= {*required.split(", "), ""}
        for present in now
    )


def test_nothing_that_was_released_has_gone_or_changed():
    facts = surface()
    assert sorted(fact for fact in recorded() - facts if not needs_less(fact, facts)) == []


def test_whatever_is_new_is_recorded():
    assert sorted(surface() - recorded()) == [], "run `python -m tests.test_surface`"


if __name__ == "__main__":
    record_additions(UNRELEASED)
