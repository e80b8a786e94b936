"""Runs a query on a gallery: by shortlist, exhaustively, or on the cluster."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from gaitprint._api.inputs import FUSED
from gaitprint._engine.gravity import gravity_warnings
from gaitprint._engine.search.calibration import basis
from gaitprint._engine.search.cohort import nobody_to_search
from gaitprint._engine.search.members import Members
from gaitprint._engine.search.ranking import Hit, Query, Ranking
from gaitprint._engine.search.searcher import Searcher
from gaitprint._engine.search.templates import distinct
from gaitprint._engine.workspace import Workspace
from gaitprint._matching import Probe, Verdict
from gaitprint._store import ConflictError, GalleryRow, ModelSpec, SubjectRow
from gaitprint.plugin import InputError, PluginError, StateError, StoreError

_FILES_NAMED = 3
_COHORT_SHORTLISTED = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """The best subjects for a query, of whom there is at least one."""

    ranked: list[tuple[SubjectRow, Hit]]
    search: Literal["exhaustive", "shortlist"]
    searched: int
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Search:
    """A gallery at one moment, and the searcher that serves it."""

    workspace: Workspace
    gallery: GalleryRow
    searcher: Searcher
    model: str = FUSED

    @classmethod
    def start(cls, workspace: Workspace, gallery: GalleryRow, model: str = FUSED) -> Search:
        """Get a gallery ready. A search by one model works even while another is broken."""
        if not len(workspace.memory.members(gallery)):
            raise nobody_to_search(gallery.name)
        *choices, last_resort = _model_sets(workspace, gallery, model)
        for specs in choices:
            try:
                searcher = workspace.memory.calibration(gallery, specs).current(gallery)
            except (PluginError, StateError):
                continue
            return cls(workspace, gallery, searcher, model)
        searcher = workspace.memory.calibration(gallery, last_resort).current(gallery)
        return cls(workspace, gallery, searcher, model)

    @property
    def members(self) -> Members:
        """Everybody who can be searched."""
        return self.workspace.memory.members(self.gallery)

    def find(
        self,
        query: Query,
        *,
        among: Members | None = None,
        exhaustive: bool = False,
        bulk: bool = False,
        probe: Probe | None = None,
    ) -> Findings:
        """Rank the gallery, or just `among`. `bulk` work goes to the cluster, however small."""
        if query.metric and not self.searcher.predictor:
            raise InputError(
                f"none of the gallery's working models gives {query.metric}; drop the metric"
            )
        members = self.members if among is None else among
        probe = probe or self.searcher.probe(query)
        large = among is None and len(members) > self.workspace.settings.exhaustive_up_to
        if large and self.searcher.matcher.shortlist_model and not (exhaustive or query.metric):
            return self._find_by_shortlist(query, probe)
        if (large or bulk) and self.workspace.cluster:
            ranking = self.workspace.cluster.rank(self.gallery, self.searcher, members, query)
        else:
            ranking = self.searcher.rank(self.gallery, members, query, probe)
        return self._findings(query, ranking, "exhaustive", ranking.compared, len(members))

    def decide(self, score: float, rate: float, searched: int) -> Verdict:
        """Decide so that at most `rate` of strangers match any of `searched` subjects."""
        return self.searcher.matcher.decide(score, rate=rate, searched=searched)

    def _find_by_shortlist(self, query: Query, probe: Probe) -> Findings:
        searcher, size = self.searcher, max(self.workspace.settings.shortlist_size, query.top)
        keys = searcher.index.shortlist(self.gallery, searcher.matcher.query(probe), size)
        nearest = map(int, searcher.matcher.nearest_members(probe, _COHORT_SHORTLISTED))
        members = self.members
        shortlist = members.among([*keys.tolist(), *nearest])
        ranking = searcher.rank(self.gallery, shortlist, query, probe)
        damaged = distinct([ranking.damaged, searcher.index.damaged])
        ranking = Ranking(ranking.hits, ranking.compared, damaged)
        return self._findings(query, ranking, "shortlist", len(members), len(shortlist))

    def _findings(
        self,
        query: Query,
        ranking: Ranking,
        search: Literal["exhaustive", "shortlist"],
        searched: int,
        asked: int,
    ) -> Findings:
        rows = self.workspace.store.subjects.by_keys([hit.key for hit in ranking.hits])
        if ranking.compared < asked or len(rows) < len(ranking.hits):
            self._check_not_overtaken()
        if not rows:
            raise StoreError(_describe_damage(ranking.damaged), code="FILE_DAMAGED")
        gravity = gravity_warnings(self.workspace, self.gallery, query.walks)
        warnings = (*gravity, *self.searcher.warnings)
        if ranking.damaged or ranking.compared < asked:
            warnings += (_describe_damage(ranking.damaged),)
        ranked = [(rows[hit.key], hit) for hit in ranking.hits if hit.key in rows]
        return Findings(ranked=ranked, search=search, searched=searched, warnings=warnings)

    def _check_not_overtaken(self) -> None:
        """Have the search repeated if an erasure or a rebuild is why templates were missing."""
        now = self.workspace.store.galleries.find(self.gallery.name)
        if now is None or basis(now) != basis(self.gallery):
            raise ConflictError


def _model_sets(
    workspace: Workspace, gallery: GalleryRow, model: str
) -> list[tuple[ModelSpec, ...]]:
    """List the sets of models that can serve `model`, the fullest first."""
    if model == FUSED:
        return [gallery.models]
    own = tuple(spec for spec in gallery.models if spec.name == model)
    if not own:
        raise InputError(
            f"the gallery has no model {model!r}; choose from {FUSED}, "
            f"{', '.join(spec.name for spec in gallery.models)}, or rebuild it with --add-model",
            code="UNKNOWN_MODEL",
        )
    predictor = workspace.models.predictor(gallery.models)
    return [gallery.models, tuple(s for s in gallery.models if s in (*own, predictor)), own]


def _describe_damage(files: tuple[str, ...]) -> str:
    more = f" and {len(files) - _FILES_NAMED} more" if len(files) > _FILES_NAMED else ""
    cause = f"in {', '.join(files[:_FILES_NAMED])}{more} are damaged" if files else "are missing"
    return f"some subjects were not searched: templates {cause}; run `gaitprint check --repair`"
