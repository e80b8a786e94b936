"""Runs an RPC on a `Service`: requests in, responses out."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cache
from inspect import Parameter, signature
from typing import Any

from gaitprint._api.inputs import DEFAULT_GALLERY, DEFAULT_PAGE_SIZE, EnrolItem
from gaitprint._api.results import EnrolOutcome
from gaitprint._api.service import Service
from gaitprint._rpc.access import Grant
from gaitprint._rpc.bulk import enrol_in_order, refusal
from gaitprint._rpc.messages import GalleryPage, set_fields, to_message
from gaitprint._rpc.methods import MAX_MESSAGE_BYTES, RpcMethod
from gaitprint._rpc.receiving import Upload, live_pieces
from gaitprint.plugin import InputError, LimitError

_STREAMED_FIELDS = ("source", "sources", "item", "piece")
_MAX_GALLERIES_A_PAGE = 1000
_MAX_TOP = 1000


@dataclass(frozen=True)
class Dispatcher:
    """Calls the `Service` method that has an RPC's name. It does not depend on the transport."""

    service: Service
    max_upload_bytes: int

    def run(self, method: RpcMethod, requests: Iterator[Any], grant: Grant) -> Generator[Any]:
        """Yield the responses of one call."""
        first = next(requests, None)
        if first is None:
            raise InputError("the call has no request; send one", code="MALFORMED_REQUEST")
        arguments = _arguments(method.operation, first)
        if method.operation == "update_gallery":
            arguments = _cohort_from_wire(arguments)
        if method.takes("gallery"):
            grant.require_gallery(arguments.get("gallery", _default_gallery(method.operation)))
        if arguments.get("cohort") is not None:
            grant.require_gallery(arguments["cohort"])

        if method.operation == "list_galleries":
            yield to_message(method.response, self._list_galleries(grant, **arguments))
        elif method.operation == "list_subjects":
            yield self._list_subjects(method, **arguments)
        else:
            result = self._call(method, arguments, itertools.chain([first], requests))
            for answer in result if method.streams_responses else [result]:
                yield to_message(method.response, answer)

    def _call(self, method: RpcMethod, arguments: dict[str, Any], requests: Iterator[Any]) -> Any:
        operation = getattr(self.service, method.operation)
        if "top" in arguments:
            arguments["top"] = min(arguments["top"], _MAX_TOP)
        if method.takes("item"):
            return self._bulk_enrol(requests, arguments)
        if method.takes("piece"):
            return operation(pieces=live_pieces(requests), **arguments)
        with Upload(self.max_upload_bytes) as upload:
            if method.takes("sources"):
                arguments["sources"] = upload.receive(requests)
            elif method.takes("source"):
                arguments["source"] = _only(upload.receive(requests))
            return operation(**arguments)

    def _list_galleries(
        self, grant: Grant, page_size: int = DEFAULT_PAGE_SIZE, page_token: str = ""
    ) -> GalleryPage:
        if page_size < 0:
            raise InputError(f"page_size is {page_size}; give a whole number of 1 or more")
        galleries = sorted(self.service.list_galleries(), key=lambda gallery: gallery.name)
        rest = [g for g in galleries if g.name > page_token and grant.allows_gallery(g.name)]
        page = tuple(rest[: min(page_size, _MAX_GALLERIES_A_PAGE)])
        token = page[-1].name if len(page) < len(rest) else None
        return GalleryPage(galleries=page, next_page_token=token)

    def _list_subjects(self, method: RpcMethod, **arguments: Any) -> Any:
        """Return a page that is short enough for any client to receive."""
        while True:
            response = to_message(method.response, self.service.list_subjects(**arguments))
            if response.ByteSize() <= MAX_MESSAGE_BYTES or len(response.subjects) == 1:
                return response
            arguments["page_size"] = len(response.subjects) // 2

    def _bulk_enrol(
        self, requests: Iterator[Any], arguments: dict[str, Any]
    ) -> Iterator[EnrolOutcome]:
        uploads: deque[Upload] = deque()

        def items() -> Iterator[EnrolItem | EnrolOutcome]:
            for item, its_requests in _split_items(requests):
                uploads.append(upload := Upload(self.max_upload_bytes))
                try:
                    fields = {"subject": "", **set_fields(item, skip=())}
                    yield EnrolItem(sources=upload.receive(its_requests), **fields)
                except (InputError, LimitError) as error:
                    upload.close()
                    yield refusal(item.subject, error)

        try:
            for outcome in enrol_in_order(
                items(), lambda sound: self.service.bulk_enrol(sound, **arguments)
            ):
                uploads.popleft().close()
                yield outcome
        finally:
            for upload in uploads:
                upload.close()


def _split_items(requests: Iterator[Any]) -> Iterator[tuple[Any, Iterator[Any]]]:
    """Yield each item of a bulk enrolment with the requests that hold its sources."""
    started: int = 0

    def item_number(request: Any) -> int:
        nonlocal started
        started += int(request.HasField("item"))
        if request.sources and not started:
            raise InputError("sources came before any item; set `item`", code="MALFORMED_REQUEST")
        return started

    for number, group in itertools.groupby(requests, item_number):
        if number:
            first = next(group)
            yield first.item, itertools.chain([first], group)  # noqa: B031


def _arguments(operation: str, request: Any) -> dict[str, Any]:
    """Return a request's arguments. An unset field takes the operation's default, if it has one."""
    fields = request.DESCRIPTOR.fields_by_name
    required = {
        name: None if fields[name].has_presence else ""
        for name in _required(operation)
        if name in fields and name not in _STREAMED_FIELDS
    }
    return required | set_fields(request, skip=_STREAMED_FIELDS)


def _cohort_from_wire(arguments: dict[str, Any]) -> dict[str, Any]:
    """Read an empty cohort, or a request that sets nothing, as the removal of the cohort."""
    if arguments.get("cohort") == "" or arguments.keys() <= {"gallery", "request_id"}:
        return arguments | {"cohort": None}
    return arguments


@cache
def _required(operation: str) -> list[str]:
    parameters = signature(getattr(Service, operation)).parameters
    return [name for name, parameter in parameters.items() if parameter.default is Parameter.empty]


@cache
def _default_gallery(operation: str) -> str | None:
    """Return the gallery of a request that names none. None stands for all of them."""
    is_all = signature(getattr(Service, operation)).parameters["gallery"].default is None
    return None if is_all else DEFAULT_GALLERY


def _only(sources: list[Any]) -> Any:
    if len(sources) != 1:
        raise InputError(
            f"the call takes one recording and has {len(sources)}; "
            "send one, with `continues` set on all its parts but the last",
            code="MALFORMED_REQUEST",
        )
    return sources[0]
