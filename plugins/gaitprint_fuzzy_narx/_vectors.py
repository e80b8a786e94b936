"""The compiled building blocks of the kernel, each working on rows of `LANES` float32 numbers.

numba's cache does not notice a change made here: after one, delete `__pycache__`.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, TypeAlias

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from gaitprint.numerics import compiled

Singles: TypeAlias = NDArray[np.float32]

LANES = 64
_CACHE_LINE_BYTES = 64
# Full fast-math would assume that a model never diverges to infinity or NaN.
_FAST_MATH = ("contract", "reassoc")

kernel = compiled(fastmath=set(_FAST_MATH), error_model="numpy")


def aligned_rows(*counts: int) -> tuple[Singles, ...]:
    """Return arrays with these numbers of rows.

    They start on a cache line, as NumPy's do not: loads that straddle two take half as long again.
    """
    buffer = np.empty((sum(counts) + 1) * LANES, np.float32)
    start = -buffer.ctypes.data % _CACHE_LINE_BYTES // buffer.itemsize
    rows = buffer[start : start + sum(counts) * LANES].reshape(-1, LANES)
    return tuple(rows[a:b] for a, b in pairwise(accumulate(counts, initial=0)))


def _define_multiply(_: Any, weights: Any, rows: Any, result: Any) -> tuple[Any, Any]:
    """Set `result = weights @ rows`, for contiguous arrays.

    It is written in LLVM's vector type so that a row's sum stays in registers. With plain numba
    loops, which load and store the sum at every term, comparing 5,000 templates took 1.7 to 2.5
    times as long. With `np.dot` it took 1.3 times as long on AVX-512, and 2.2 to 2.4 times on AVX2.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        left, right, product = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args, values, strict=True)
        )
        row_type = ir.VectorType(ir.FloatType(), LANES)
        zeros, first_lane = row_type(None), ir.VectorType(ir.IntType(32), LANES)(None)

        def row(array: Any, index: Any) -> Any:
            return builder.gep(builder.bitcast(array.data, row_type.as_pointer()), [index])

        height, width = cgutils.unpack_tuple(builder, left.shape)
        total = cgutils.alloca_once(builder, row_type)
        with cgutils.for_range(builder, height) as i:
            builder.store(zeros, total)
            with cgutils.for_range(builder, width) as k:
                place = builder.add(builder.mul(i.index, width), k.index)
                weight = builder.load(builder.gep(left.data, [place]))
                single = builder.insert_element(zeros, weight, ir.IntType(32)(0))
                repeated = builder.shuffle_vector(single, zeros, first_lane)
                addend = builder.load(row(right, k.index), align=4)
                term = builder.fmul(repeated, addend, flags=_FAST_MATH)
                builder.store(builder.fadd(builder.load(total), term, flags=_FAST_MATH), total)
            builder.store(builder.load(total), row(product, i.index), align=4)

    return numba.void(weights, rows, result), generate


multiply: Callable[[Singles, Singles, Singles], None] = intrinsic(_define_multiply)


@kernel
def exp(x: np.float32) -> np.float32:
    """Return e ** x for x <= 0 to within 1e-5, by repeated squaring. NumPy's is not vectorised."""
    u = max(x, np.float32(-24)) * np.float32(1 / 32)
    power = np.float32(1) + u * (np.float32(1) + u * (np.float32(1 / 2) + u * np.float32(1 / 6)))
    for _ in range(5):
        power *= power
    return power
