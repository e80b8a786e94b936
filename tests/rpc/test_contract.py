"""The .proto and the Python API say the same, name for name."""

import dataclasses
import inspect
import subprocess
import sys
import types
import typing
from collections.abc import Mapping
from datetime import UTC, datetime

import pytest

from gaitprint import Client, EnrolItem, Service
from gaitprint._api import results
from gaitprint._cli.tokens import Scope
from gaitprint._rpc.messages import from_message, to_message
from gaitprint._rpc.methods import METHODS, SERVICE
from gaitprint.v1 import service_pb2, subjects_pb2

ANSWERING = [name for name in METHODS if name != "list_galleries"]  # paged on the wire alone


def test_every_operation_is_an_rpc():
    assert set(METHODS) == {name for name in vars(Service) if name[0] != "_"} - {"close"}


@pytest.mark.parametrize("operation", ANSWERING)
def test_a_request_has_the_arguments_of_its_operation(operation):
    streamed = {"items": ["item", "sources"], "pieces": ["piece"], "self": []}
    parameters = inspect.signature(getattr(Service, operation)).parameters
    expected = {field for name in parameters for field in streamed.get(name, [name])}
    assert set(METHODS[operation].request.fields_by_name) == expected


def test_a_bulk_item_has_the_fields_of_the_dataclass():
    expected = {field.name for field in dataclasses.fields(EnrolItem)} - {"sources"}
    assert set(subjects_pb2.EnrolItem.DESCRIPTOR.fields_by_name) == expected


def example(hint, *, full):
    """Make a value of a type: with everything set, or with as little as the type allows."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if dataclasses.is_dataclass(hint):
        hints = typing.get_type_hints(hint)
        return hint(**{name: example(field, full=full) for name, field in hints.items()})
    if origin in (types.UnionType, typing.Union):
        return example(arguments[0], full=full) if full else None
    if origin is typing.Literal:
        return arguments[-1 if full else 0]
    if origin is tuple:
        return (example(arguments[0], full=True), example(arguments[0], full=False)) if full else ()
    if origin is Mapping:
        return {"key": example(arguments[1], full=full)} if full else {}
    if hint is datetime:
        return datetime(2031, 2, 3, 4, 5, 6, 789, UTC)
    return {str: "ü/'", int: 7, float: 0.1, bool: True}.get(hint) if full else hint()


@pytest.mark.parametrize("full", [True, False])
@pytest.mark.parametrize("operation", ANSWERING)
def test_every_answer_survives_the_wire(operation, full):
    method = METHODS[operation]
    hint = typing.get_type_hints(getattr(Service, operation))["return"]
    answer = example(typing.get_args(hint)[0] if method.streams_responses else hint, full=full)
    message = to_message(method.response, answer)
    assert from_message(type(message).FromString(message.SerializeToString())) == answer


def test_a_figure_of_zero_is_not_taken_for_none():
    candidate = dataclasses.replace(example(results.Candidate, full=False), vaf=0.0)
    back = from_message(
        to_message(SERVICE.file.pool.FindMessageTypeByName("gaitprint.v1.Candidate"), candidate)
    )
    assert (back.vaf, back.mae) == (0.0, None)


def test_the_client_has_the_signatures_of_the_service():
    for operation in METHODS:
        own, shared = getattr(Client, operation), getattr(Service, operation)
        assert inspect.signature(own) == inspect.signature(shared)


def test_the_client_imports_nothing_of_the_engine():
    code = "import sys; from gaitprint import Client; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    heavy = {"gaitprint._engine", "gaitprint._store", "gaitprint._reading", "numba", "sqlalchemy"}
    assert "grpc" in modules
    assert not heavy.intersection(modules)


def test_the_command_line_offers_every_scope():
    assert [f"SCOPE_{scope.name}" for scope in Scope] == service_pb2.Scope.keys()[1:]
