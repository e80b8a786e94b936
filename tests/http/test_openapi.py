import jsonschema
import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from openapi_spec_validator import validate
from schemathesis.specs.openapi.checks import response_schema_conformance

from gaitprint._http.openapi import document
from gaitprint._http.routes import ROUTES
from gaitprint._rpc.methods import METHODS
from gaitprint_simulator import simulate
from tests.http.web import csv, ok, serving_http

EXAMPLES = 10


def operations(description):
    return [one for path in description["paths"].values() for one in path.values()]


def test_the_description_is_valid_and_complete(peopled):
    description = ok(peopled.http.get("/openapi.json"))
    validate(description)
    assert {one["operationId"] for one in operations(description)} == set(METHODS)
    assert all(p["description"] for one in operations(description) for p in one["parameters"])


@pytest.mark.parametrize("route", [r for r in ROUTES if r.method.read_only], ids=lambda r: r.path)
def test_real_answers_fit_their_schemas(peopled, route):
    path = route.path.format(gallery="default", subject="p1")
    body = csv(1, 1) if route.upload_field else None
    answer = ok(peopled.http.request(route.verb, path, content=body))
    description = document()
    success = description["paths"][route.path][route.verb.lower()]["responses"]["200"]
    schema = success["content"]["application/json"]["schema"]
    jsonschema.validate(answer, schema | {"components": description["components"]})


@pytest.fixture(scope="module")
def fuzzed(tmp_path_factory):
    with serving_http(tmp_path_factory.mktemp("fuzzed") / "store") as server:
        server.schema = schemathesis.openapi.from_dict(ok(server.http.get("/openapi.json")))
        yield server


@pytest.mark.parametrize("route", ROUTES, ids=lambda route: route.method.operation)
def test_no_request_made_from_the_description_fails_the_server(fuzzed, route):
    if route.path_fields:  # so that calls get past the look-ups
        fuzzed.engine.enrol("ann", simulate(0, duration_s=8), gallery="door")
    operation = fuzzed.schema[route.path][route.verb]
    modes = [operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode]

    @seed(0)
    @settings(
        max_examples=EXAMPLES,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(st.one_of(modes), st.booleans())
    def check(case, with_real_names):
        if with_real_names:
            real = {"gallery": "door", "subject": "ann", "walk_id": "w0"}
            case.path_parameters = {name: real[name] for name in route.path_fields}
        response = case.call(base_url=fuzzed.url, proxies={"http": ""})
        assert response.status_code < 500, response.text
        case.validate_response(response, checks=[response_schema_conformance])

    check()
