"""Reports what a gallery's decisions rest on."""

from __future__ import annotations

from collections.abc import Iterator

from gaitprint._api.inputs import DEFAULT_FPIR, DEFAULT_GALLERY
from gaitprint._api.results import Calibration
from gaitprint._engine.cache.matchers import GalleryMatcher
from gaitprint._engine.cache.members import Members
from gaitprint._engine.operations.arguments import check_rate
from gaitprint._engine.operations.operation import Operation, Operations, retrying
from gaitprint._engine.search.search import choose_matcher
from gaitprint.plugin import PluginError, StateError

_MAX_DUPLICATES_NAMED = 5


class CalibrationOperations(Operations):
    """The state of a gallery's calibration."""

    def get_calibration(
        self, gallery: str = DEFAULT_GALLERY, *, fpir: float = DEFAULT_FPIR
    ) -> Calibration:
        with self._audited("get_calibration") as operation:
            check_rate("fpir", fpir)
            return retrying(_calibration, operation, gallery, fpir)


def _calibration(operation: Operation, name: str, fpir: float) -> Calibration:
    workspace, gallery = operation.workspace, operation.gallery(name)
    members = workspace.members.of(gallery)
    warnings = []
    if (expired := gallery.subject_count - len(members)) > 0:
        who = "1 subject is" if expired == 1 else f"{expired:,} subjects are"
        warnings.append(
            f"{who} not searched, as their consent has expired; record new consent, or erase them"
        )
    try:
        learnt = choose_matcher(workspace, gallery)
    except (StateError, PluginError) as error:
        return Calibration(
            searched=len(members),
            cohort_size=0,
            threshold=None,
            extrapolated=False,
            reason=error.message,
            warnings=tuple(warnings),
        )
    if learnt.matcher.ignores_cohort_gallery:
        warnings.append(
            f"the cohort gallery {gallery.cohort!r} is not used, because its walks are unlike this "
            "gallery's; name a cohort that was recorded the same way, or none"
        )
    verdict = learnt.matcher.decide(0.0, rate=fpir, searched=max(len(members), 1))
    return Calibration(
        searched=len(members),
        cohort_size=learnt.matcher.people,
        threshold=verdict.threshold,
        extrapolated=verdict.extrapolated,
        reason=verdict.reason,
        warnings=(*warnings, *_duplicates(operation, learnt, members), *learnt.warnings),
    )


def _duplicates(operation: Operation, learnt: GalleryMatcher, members: Members) -> Iterator[str]:
    """Name the members whom the matcher counts as one person."""
    groups = [members.among([int(id) for id in ids]) for ids in learnt.matcher.alias_groups()]
    for group in [group for group in groups if len(group) > 1][:_MAX_DUPLICATES_NAMED]:
        rows = operation.store.subjects.by_keys(group.keys).values()
        names = " and ".join(sorted(repr(row.name) for row in rows))
        yield f"{names} seem to be one person; if they are, merge them"
