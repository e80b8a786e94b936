#!/usr/bin/env bash
# Lint the API, check it against the released ones, and write its Python code to gaitprint/v1/.
#
#   proto/generate.sh            write the code
#   proto/generate.sh --check    write nothing, and fail if the committed code is stale
#
# released.binpb is the API of release 0.1.0. `python -m tests.released.pin` adds each later one.
# The tools come with `pip install -e '.[dev]'`.
set -euo pipefail
cd "$(dirname "$0")"

mode=${1:-}
case $mode in
    "" | --check) ;;
    *) echo "usage: $0 [--check]" >&2 && exit 2 ;;
esac

buf lint
buf format --diff --exit-code
for image in released*.binpb; do
    buf breaking --against "$image"
done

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
