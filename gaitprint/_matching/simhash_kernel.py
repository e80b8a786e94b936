"""The compiled scan of the index, eight words at a time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from gaitprint.numerics import compiled

_LANES = 8
_DIGITS = 3
_PREFETCH_WORDS = 512


def weighted_distances(hashes: NDArray[np.uint64], query: NDArray[np.uint64]) -> NDArray[np.int32]:
    """Do as `simhash.hamming_distances`."""
    if query.shape != (1 + _DIGITS, hashes.shape[1]):
        raise ValueError("the query was not hashed as the index was")
    if (lacking := _LANES - query.shape[1]) > 0:
        hashes, query = (np.pad(words, [(0, 0), (0, lacking)]) for words in (hashes, query))
    return _scan(np.require(hashes, requirements=["C", "A"]), np.ascontiguousarray(query))


def _define_distance(_: Any, words: Any, starts: Any, runs: Any) -> tuple[Any, Any]:
    """Weigh the bits of one row that differ. `runs` is (starts, signs and digits, lanes).

    It is written in LLVM's vector type, as a plain numba loop leaves much of a row to scalar code.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        row, offsets, query = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        word, lanes = ir.IntType(64), ir.VectorType(ir.IntType(64), _LANES)

        def call(name: str, result: Any, *arguments: Any) -> Any:
            kind = ir.FunctionType(result, [argument.type for argument in arguments])
            function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
            return builder.call(function, arguments)

        def load(array: Any, index: Any) -> Any:
            pointer = builder.bitcast(builder.gep(array.data, [index]), lanes.as_pointer())
            return builder.load(pointer, align=8)

        total = cgutils.alloca_once(builder, lanes)
        builder.store(lanes(None), total)
        with cgutils.for_range(builder, offsets.nitems) as run:
            first = builder.mul(run.index, word((1 + _DIGITS) * _LANES))
            signs, *digits = (
                load(query, builder.add(first, word(n * _LANES))) for n in range(1 + _DIGITS)
            )
            start = builder.load(builder.gep(offsets.data, [run.index]))
            ahead = builder.gep(row.data, [builder.add(start, word(_PREFETCH_WORDS))])
            for_reading = map(ir.IntType(32), (0, 3, 1))
            call(
                "prefetch.p0",
                ir.VoidType(),
                builder.bitcast(ahead, cgutils.voidptr_t),
                *for_reading,
            )
            differing, weight = builder.xor(load(row, start), signs), lanes(None)
            for digit in reversed(digits):
                count = call(f"ctpop.v{_LANES}i64", lanes, builder.and_(differing, digit))
                weight = builder.add(builder.add(weight, weight), count)
            builder.store(builder.add(builder.load(total), weight), total)
        return call(f"vector.reduce.add.v{_LANES}i64", word, builder.load(total))

    return numba.int64(words, starts, runs), generate


_distance: Callable[..., int] = intrinsic(_define_distance)


@compiled()
def _scan(hashes: NDArray[np.uint64], query: NDArray[np.uint64]) -> NDArray[np.int32]:
    # A row's last run of words overlaps the one before it, and has no weight where it does.
    width = query.shape[1]
    starts = np.minimum(np.arange(0, width, _LANES), width - _LANES)
    runs = np.zeros((len(starts), 1 + _DIGITS, _LANES), np.uint64)
    for column in range(width):
        run = column // _LANES
        for part in range(1 + _DIGITS):
            runs[run, part, column - starts[run]] = query[part, column]
    distances = np.empty(len(hashes), np.int32)
    for row in range(len(hashes)):
        distances[row] = _distance(hashes[row], starts, runs)
    return distances
