"""Finds the installed plugins, and keeps a broken one from stopping the rest."""

from __future__ import annotations

import contextlib
import dataclasses
import json
import threading
from collections.abc import Collection, Iterable, Iterator, Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import pluggy

from gaitprint._api.inputs import FUSED
from gaitprint.plugin import (
    API_VERSION,
    ChannelKind,
    GaitprintError,
    IdentityModel,
    InputError,
    PhaseModel,
    PluginError,
    Sensor,
    StateError,
    _hooks,
    kind_of,
)
from gaitprint.plugin._channels import declare

if TYPE_CHECKING:
    import typer

    from gaitprint._api.results import Plugin

_Part = TypeVar("_Part", bound=Sensor | IdentityModel | PhaseModel)


class Registry:
    """The plugins of one engine or command line. Most hooks run when first needed."""

    def __init__(
        self,
        *,
        allow: Collection[str] | None = None,
        sensor_settings: Mapping[str, Mapping[str, object]] | None = None,
        points: Iterable[EntryPoint] | None = None,
    ) -> None:
        """Import the plugins in `allow`, or all, from `points` or the installed entry points."""
        self._manager = pluggy.PluginManager("gaitprint")
        self._manager.add_hookspecs(_hooks)
        found = entry_points(group="gaitprint") if points is None else points
        self._points = sorted(found, key=lambda point: (point.name, point.value))
        self._errors: dict[str, list[str]] = {_key(point): [] for point in self._points}
        self._commands: dict[str, list[str]] = {}
        for point in self._points:
            if allow is None or point.name in allow:
                self._load(point)
            else:
                self.report(_key(point), "not allowed; add it to the `plugins` setting to use it")
        self.kinds = self._declare_kinds()
        self.sensors = Parts(self, "register_sensors", Sensor, "sensor", sensor_settings)  # type: ignore[type-abstract]
        self.identity_models = Parts(self, "register_identity_models", IdentityModel, "model")  # type: ignore[type-abstract]
        self.phase_models = Parts(self, "register_phase_models", PhaseModel, "phase model")  # type: ignore[type-abstract]

    def _load(self, point: EntryPoint) -> None:
        try:
            module = point.load()
            needed = getattr(module, "GAITPRINT_API", 1)
            if needed > API_VERSION:
                self.report(
                    _key(point),
                    f"needs plugin API {needed}, and this gaitprint has {API_VERSION}; "
                    "upgrade gaitprint or install an older release of the plugin",
                )
            else:
                self._manager.register(module, name=_key(point))
                self._manager.check_pending()
        except (Exception, SystemExit) as error:
            self._manager.unregister(name=_key(point))
            self._report_raised(_key(point), error)

    def _declare_kinds(self) -> dict[str, list[ChannelKind]]:
        """Make the plugins' kinds of channel known, and return the sound ones by plugin."""
        declared: dict[str, list[ChannelKind]] = {}
        for plugin, kinds in self.call("register_channel_kinds").items():
            for kind in kinds:
                try:
                    if not isinstance(kind, ChannelKind):
                        raise TypeError(f"register_channel_kinds gave {kind!r}, no ChannelKind")
                    if problem := declare(kind):
                        self.report(plugin, problem)
                    else:
                        declared.setdefault(plugin, []).append(kind)
                except Exception as error:
                    self._report_raised(plugin, error)
        return declared

    def kinds_among(self, channels: Iterable[str]) -> list[ChannelKind]:
        """Return the kinds, of these plugins' own, that some of `channels` are of."""
        present = {kind_of(name).name for name in channels}
        return [kind for own in self.kinds.values() for kind in own if kind.name in present]

    def report(self, plugin: str, problem: str) -> None:
        """Note a problem for `gaitprint plugins` to show."""
        if problem not in self._errors[plugin]:
            self._errors[plugin].append(problem)

    def _report_raised(self, plugin: str, error: BaseException) -> None:
        self.report(plugin, f"failed to load ({_cause(error)}); reinstall or uninstall it")

    def call(self, hook: str, **arguments: object) -> dict[str, list[Any]]:
        """Call a hook of each plugin by itself, and return the results of those that work."""
        results = {}
        for impl in getattr(self._manager.hook, hook).get_hookimpls():
            try:
                returned = impl.function(*(arguments[name] for name in impl.argnames))
                results[impl.plugin_name] = list(returned or ())
            except (Exception, SystemExit) as error:
                self._report_raised(impl.plugin_name, error)
        return results

    def add_commands(self, app: typer.Typer) -> None:
        """Add the plugins' commands to `app`. A name that is taken stays with its first owner."""
        import typer

        taken = set(_command_names(app))
        for impl in self._manager.hook.register_commands.get_hookimpls():
            own = typer.Typer()
            try:
                impl.function(own)
                names = _command_names(own)
            except (Exception, SystemExit) as error:
                self._report_raised(impl.plugin_name, error)
                continue
            if clashes := taken.intersection(names):
                self.report(
                    impl.plugin_name,
                    f"the command {', '.join(sorted(clashes))} exists already; rename it",
                )
            else:
                taken.update(names)
                self._commands[impl.plugin_name] = names
                app.registered_commands += own.registered_commands
                app.registered_groups += own.registered_groups

    def describe(self) -> tuple[Plugin, ...]:
        """Load every part of every plugin, and say what each adds or why it fails."""
        import typer

        from gaitprint._api.results import Plugin

        if not self._commands:
            self.add_commands(typer.Typer())
        sensors, models = self.sensors.by_plugin(), self.identity_models.by_plugin()
        phase_models = self.phase_models.by_plugin()
        return tuple(
            Plugin(
                name=point.name,
                package=point.dist.name if point.dist else point.module,
                version=point.dist.version if point.dist else "",
                sensors=sensors.get(_key(point), ()),
                identity_models=models.get(_key(point), ()),
                phase_models=phase_models.get(_key(point), ()),
                commands=tuple(self._commands.get(_key(point), ())),
                error="; ".join(self._errors[_key(point)]) or None,
                channel_kinds=tuple(kind.name for kind in self.kinds.get(_key(point), ())),
            )
            for point in self._points
        )


class Parts(Generic[_Part]):
    """The sensors, the identity models or the phase models of all plugins."""

    def __init__(
        self,
        registry: Registry,
        hook: str,
        base: type[_Part],
        noun: str,
        settings: Mapping[str, Mapping[str, object]] | None = None,
    ) -> None:
        self._registry = registry
        self._hook = hook
        self._noun = noun
        self._settings = settings or {}
        self._base: type[_Part] = base
        self._lock = threading.Lock()
        self._owners: dict[str, dict[str, type[_Part]]] | None = None

    def classes(self) -> dict[str, type[_Part]]:
        """Return the classes by name, leaving out any name that two plugins claim."""
        return {
            name: next(iter(owners.values()))
            for name, owners in sorted(self._load().items())
            if len(owners) == 1
        }

    def by_plugin(self) -> dict[str, tuple[str, ...]]:
        """Return the names that each plugin registers."""
        names: dict[str, tuple[str, ...]] = {}
        for name, owners in self._load().items():
            for plugin in owners:
                names[plugin] = (*names.get(plugin, ()), name)
        return names

    def create(self, name: str, settings: Mapping[str, object] | None = None) -> _Part:
        """Make the part called `name`, with settings checked against its fields' types."""
        owners = self._load().get(name)
        if not owners:
            raise InputError(
                f"there is no {self._noun} {name!r}; choose from {', '.join(self.classes())}, "
                "or install its plugin and see `gaitprint plugins`",
                code="UNKNOWN_PLUGIN",
            )
        if len(owners) > 1:
            raise StateError(self._clash(name, owners), code="PLUGIN_CONFLICT")
        (cls,) = owners.values()
        settings = settings or self._settings.get(name)
        return _configure(cls, settings) if settings else cls()

    def _load(self) -> dict[str, dict[str, type[_Part]]]:
        with self._lock:
            if self._owners is None:
                self._owners = self._collect()
            return self._owners

    def _collect(self) -> dict[str, dict[str, type[_Part]]]:
        found: dict[str, dict[str, type[_Part]]] = {}
        for plugin, classes in self._registry.call(self._hook).items():
            for cls in classes:
                if problem := self._fault(cls):
                    self._registry.report(plugin, problem)
                else:
                    found.setdefault(cls.name, {})[plugin] = cls
        for name, owners in found.items():
            if len(owners) > 1:
                for plugin in owners:
                    self._registry.report(plugin, self._clash(name, owners))
        return found

    def _fault(self, cls: Any) -> str | None:
        if not (isinstance(cls, type) and issubclass(cls, self._base)):
            return f"{self._hook} gave {cls!r}; return subclasses of {self._base.__name__}"
        if not isinstance(getattr(cls, "name", None), str):
            return f"{cls.__name__} has no name; set its `name` attribute"
        if cls.name == FUSED:
            return f"the name {FUSED!r} stands for all of a gallery's models; choose another"
        try:
            cls()
        except Exception as error:
            return f"{cls.__name__}() fails ({error}); it must work with its default settings"
        return None

    def _clash(self, name: str, owners: Iterable[str]) -> str:
        return (
            f"the {self._noun} {name!r} is registered by {' and '.join(owners)}; "
            "uninstall one, or leave it out of the `plugins` setting"
        )


@contextlib.contextmanager
def blaming(culprit: str, cure: str = "report it to the plugin's author") -> Iterator[None]:
    """Turn whatever a plugin raises by accident into an error that names it."""
    try:
        yield
    except GaitprintError:
        raise
    except (Exception, SystemExit) as error:
        raise PluginError(f"{culprit} failed ({_cause(error)}); {cure}") from error


def _cause(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:200]


def settings_of(part: Sensor | IdentityModel | PhaseModel) -> dict[str, Any]:
    """Return a part's settings, from which `Parts.create` makes it again."""
    return dataclasses.asdict(part) if dataclasses.is_dataclass(part) else {}


def _configure(cls: type[_Part], settings: Mapping[str, object]) -> _Part:
    from pydantic import TypeAdapter, ValidationError

    known = settings_of(cls())
    if unknown := sorted(set(settings) - set(known)):
        raise InputError(
            f"{cls.name} has no setting {', '.join(unknown)}; it has {', '.join(known) or 'none'}",
            code="INVALID_SETTING",
        )
    try:
        return TypeAdapter(cls).validate_python({k: _parsed(v) for k, v in settings.items()})
    except ValidationError as error:
        first = error.errors()[0]
        setting = ".".join([cls.name, *map(str, first["loc"][:1])])
        raise InputError(f"{setting}: {first['msg']}", code="INVALID_SETTING") from None


def _parsed(value: object) -> object:
    """Read a list or a null that is written as JSON text. Pydantic reads numbers and the rest."""
    if isinstance(value, str) and value.lstrip().startswith(("[", "null")):
        with contextlib.suppress(ValueError):
            return json.loads(value)
    return value


def _key(point: EntryPoint) -> str:
    return f"{point.name} ({point.value})"


def _command_names(app: typer.Typer) -> list[str]:
    commands = [
        command.name or getattr(command.callback, "__name__", "").replace("_", "-")
        for command in app.registered_commands
    ]
    return commands + [group.name for group in app.registered_groups if isinstance(group.name, str)]
