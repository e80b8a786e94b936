#!/usr/bin/env bash
# Lint the API, check it against the released one, and write its Python code to gaitprint/v1/.
#
#   proto/generate.sh            write the code
#   proto/generate.sh --check    write nothing, and fail if the committed code is stale
#   proto/generate.sh --release  also refresh released.binpb; do this at each release
#
# The tools come with `pip install -e '.[dev]'`.
set -euo pipefail
cd "$(dirname "$0")"

mode=${1:-}
case $mode in
    "" | --check | --release) ;;
    *) echo "usage: $0 [--check | --release]" >&2 && exit 2 ;;
esac

buf lint
buf format --diff --exit-code
buf breaking --against released.binpb

fresh=$(mktemp -d)
trap 'rm -rf "$fresh"' EXIT
python -m grpc_tools.protoc -I. --python_out="$fresh" --mypy_out="quiet:$fresh" gaitprint/v1/*.proto
python -m grpc_tools.protoc -I. --grpc_python_out="$fresh" --mypy_grpc_out="quiet:$fresh" \
    gaitprint/v1/service.proto
# The generated code has no comments, and /openapi.json takes its descriptions from them.
buf build --exclude-imports --as-file-descriptor-set --output "$fresh/gaitprint/v1/descriptors.binpb"

if [[ $mode == --check ]]; then
    diff -rq -x __init__.py -x __pycache__ "$fresh/gaitprint/v1" ../gaitprint/v1 ||
        { echo "gaitprint/v1/ is stale; run proto/generate.sh" >&2 && exit 1; }
else
    rm -f ../gaitprint/v1/*_pb2*
    cp "$fresh"/gaitprint/v1/* ../gaitprint/v1/
fi

if [[ $mode == --release ]]; then
    buf build --exclude-source-info --output released.binpb
fi
