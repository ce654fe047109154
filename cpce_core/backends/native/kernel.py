"""Compiled loops that run RY and CZ layers on a real state vector, and back again for the gradient.

Qubit q is bit q of an amplitude's index. A *sweep* loads up to eight vectors of eight amplitudes, turns
several qubits while they sit in registers, and stores them. The sweep of the lowest qubits also turns the
three that index a vector's lanes, and applies a whole CZ layer as one bit of sign per amplitude.

With t = tan(θ/2), RY(θ) is (a, b) → (a − t·b, b + t·a) times cos(θ/2). Gathering the cosines of a sweep into
one factor leaves one fused multiply-add per amplitude and gate. Their sign is dropped, as a global phase.

The sweeps are written as LLVM vector code, which LLVM lowers to whatever the processor has; its
auto-vectoriser cannot do the lane shuffles, and takes far longer to compile. They share this file with their
callers because numba renews its disk cache only when the caller's own file changes.

Nothing here checks bounds or keeps state: `statevector.py` owns the arrays.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from cpce_core.arrays import Floats

LANE_QUBITS = 3
LANES = 1 << LANE_QUBITS
WIDEST = 3
"""Qubits turned between vectors in one sweep. Two states of 2³ vectors fill half of AVX-512's registers."""
LOW_QUBITS = LANE_QUBITS + WIDEST

STATE, ADJOINT, WORK, IN_X, IN_Y = range(5)
"""The rows of `vectors`: ψ before the last CZ layer, Oψ, scratch, and the final state in two bases."""
IN_BASIS = (IN_X, IN_Y, STATE)

Readout = tuple[np.ndarray, Floats, np.ndarray, np.ndarray, int, float]
"""The signs to apply before reading X and Y; the tangents of a quarter turn there and back; a sign table of
zeros; each string's qubits as a bit mask; the number of letters; and the factor 2^(qubits/2)."""

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, LANES)


def _compiled(function: Callable[..., None]) -> Callable[..., None]:
    try:
        return njit(function, cache=True, nogil=True, error_model="numpy")
    except RuntimeError:
        warnings.warn(
            "No folder is writable for compiled code, so every start compiles it again. Set NUMBA_CACHE_DIR.",
            stacklevel=1,
        )
        return njit(function, nogil=True, error_model="numpy")


class _Vectors:
    """Emits arithmetic on vectors of eight doubles."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder

    def call(self, name: str, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, arguments)

    def add_product(self, total: ir.Value, factors: tuple[ir.Value, ir.Value]) -> ir.Value:
        return self.call(f"llvm.fmuladd.v{LANES}f64", *factors, total)

    def shuffle(self, vector: ir.Value, lanes: list[int]) -> ir.Value:
        return self.builder.shuffle_vector(vector, vector, ir.VectorType(_INT32, LANES)(lanes))

    def flip(self, vector: ir.Value, qubit: int) -> ir.Value:
        """Each lane's partner under one of the lane qubits."""
        return self.shuffle(vector, [lane ^ (1 << qubit) for lane in range(LANES)])

    def splat(self, scalar: ir.Value) -> ir.Value:
        return self.shuffle(self.builder.insert_element(_VECTOR(None), scalar, _INT32(0)), [0] * LANES)

    def total(self, vector: ir.Value) -> ir.Value:
        for qubit in range(LANE_QUBITS):
            vector = self.builder.fadd(vector, self.flip(vector, qubit))
        return self.builder.extract_element(vector, _INT32(0))

    def at(self, array: ir.Value, index: ir.Value) -> ir.Value:
        return self.builder.gep(self.builder.bitcast(array, _VECTOR.as_pointer()), [index])


def _emit_sweep(builder: ir.IRBuilder, arguments: list[ir.Value], width: int, low: bool, undo: bool) -> None:
    """One loop over groups of 2^width vectors. Undoing also turns the adjoint, and sums the gradient."""
    state, adjoint, tangents, gradient, signs, first, start, stop = arguments
    vectors = _Vectors(builder)
    arrays = [state, adjoint] if undo else [state]
    lane_qubits = LANE_QUBITS if low else 0
    shift = _INT64(0) if low else builder.sub(first, _INT64(LANE_QUBITS))
    qubits = [builder.add(first, _INT64(k)) for k in range(lane_qubits + width)]
    lane_signs = [
        _VECTOR([1.0 if lane >> k & 1 else -1.0 for lane in range(LANES)]) for k in range(lane_qubits)
    ]

    # growth[k] is the squared norm that the state has gained when the sweep reaches its k-th qubit.
    growth, turns = [_DOUBLE(1.0)], []
    for k, qubit in enumerate(qubits):
        t = builder.load(builder.gep(tangents, [qubit]))
        growth.append(builder.fmul(growth[-1], builder.fadd(_DOUBLE(1.0), builder.fmul(t, t))))
        turn = vectors.splat(builder.fneg(t) if undo else t)
        turns.append(builder.fmul(turn, lane_signs[k]) if k < lane_qubits else turn)
    scale = vectors.splat(builder.fdiv(_DOUBLE(1.0), vectors.call("llvm.sqrt.f64", growth[-1])))
    sums = [cgutils.alloca_once_value(builder, _VECTOR(None)) for _ in qubits] if undo else []

    # RY(θ) = exp(θ·J/2) with J(a, b) = (−b, a), so the slope of ⟨ψ|O|ψ⟩ is ⟨Oψ|J|ψ⟩.
    def times_j(factor: ir.Value, block: list[ir.Value], v: int, k: int) -> tuple[ir.Value, ir.Value]:
        """Operands of factor·(J·block)[v] on the k-th qubit. Within lanes, J's sign is left to the caller."""
        if k < lane_qubits:
            return factor, vectors.flip(block[v], k)
        bit = 1 << (k - lane_qubits)
        return factor if v & bit else builder.fneg(factor), block[v ^ bit]

    def rescale(blocks: list[list[ir.Value]], indices: list[ir.Value]) -> None:
        for v, index in enumerate(indices):
            factor = scale
            if low:
                negate = builder.load(builder.gep(signs, [index]))
                negate = builder.bitcast(negate, ir.VectorType(ir.IntType(1), LANES))
                factor = builder.select(negate, builder.fneg(scale), scale)
            for block in blocks:
                block[v] = builder.fmul(block[v], factor)

    with cgutils.for_range(builder, stop, start=start, intp=_INT64) as loop:
        above = builder.shl(builder.lshr(loop.index, shift), shift)
        base = builder.add(builder.shl(above, _INT64(width)), builder.sub(loop.index, above))
        indices = [builder.add(base, builder.shl(_INT64(v), shift)) for v in range(1 << width)]
        blocks = [[builder.load(vectors.at(array, i), align=8) for i in indices] for array in arrays]
        if not undo:
            rescale(blocks, indices)
        for k, turn in enumerate(turns):
            if undo:
                running = builder.load(sums[k])
                for v, factor in enumerate(blocks[1]):
                    running = vectors.add_product(running, times_j(factor, blocks[0], v, k))
                builder.store(running, sums[k])
            blocks = [
                [vectors.add_product(old, times_j(turn, block, v, k)) for v, old in enumerate(block)]
                for block in blocks
            ]
        if undo:
            rescale(blocks, indices)
        for array, block in zip(arrays, blocks, strict=True):
            for index, vector in zip(indices, block, strict=True):
                builder.store(vector, vectors.at(array, index), align=8)

    for k, running in enumerate(map(builder.load, sums)):
        slope = vectors.total(builder.fmul(running, lane_signs[k]) if k < lane_qubits else running)
        slot = builder.gep(gradient, [qubits[k]])
        builder.store(builder.fadd(builder.load(slot), builder.fdiv(slope, growth[k])), slot)


def _sweep(undo: bool) -> Callable[..., None]:
    """A compiled-code function that runs one row (first qubit, width, start, stop) of a schedule."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: list[ir.Value]) -> None:
        *arrays, step = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip(signature.args, values, strict=True)
        )
        first, width, start, stop = (builder.load(builder.gep(step, [_INT64(k)])) for k in range(4))
        arguments = [*arrays, first, start, stop]
        with builder.if_else(builder.icmp_signed("==", first, _INT64(0))) as (lowest, higher):
            with lowest:
                _emit_sweep(builder, arguments, WIDEST, True, undo)
            with higher:
                for size in range(1, WIDEST + 1):
                    with builder.if_then(builder.icmp_signed("==", width, _INT64(size))):
                        _emit_sweep(builder, arguments, size, False, undo)

    @intrinsic
    def sweep(_: Any, state: Any, adjoint: Any, tangents: Any, gradient: Any, signs: Any, step: Any) -> Any:
        return types.void(state, adjoint, tangents, gradient, signs, step), generate

    return sweep


_sweep_forward, _sweep_back = _sweep(undo=False), _sweep(undo=True)


@_compiled
def run_layers(
    state: Floats, tangents: Floats, signs: np.ndarray, schedule: np.ndarray, start: int, stop: int
) -> None:
    """Each layer applies the previous layer's CZ gates, row `layer % 2` of `signs`, then its RY gates."""
    for layer in range(start, stop):
        for step in range(len(schedule)):
            _sweep_forward(state, state, tangents[layer], tangents[layer], signs[layer & 1], schedule[step])


@_compiled
def undo_layers(
    state: Floats,
    adjoint: Floats,
    tangents: Floats,
    gradient: Floats,
    signs: np.ndarray,
    schedule: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """Take ψ and Oψ back through the layers, adding the slopes of ⟨ψ|O|ψ⟩ to `gradient`."""
    for layer in range(stop - 1, start - 1, -1):
        for step in range(len(schedule) - 1, -1, -1):
            _sweep_back(state, adjoint, tangents[layer], gradient[layer], signs[layer & 1], schedule[step])


@_compiled
def expectations(
    vectors: Floats,
    tangents: Floats,
    signs: np.ndarray,
    schedule: np.ndarray,
    readout: Readout,
    values: Floats,
) -> None:
    """Run the layers in `tangents` from |0…0⟩, if there are any, and read every string.

    `statevector.py` explains the readout.
    """
    before, quarter, no_signs, masks, letters, unit = readout
    state, work, size = vectors[STATE], vectors[WORK], before.shape[1]
    zero, one = np.int64(0), np.int64(1)  # Literals would each compile `run_layers` anew.
    if len(tangents):
        for i in range(size):
            state[i] = 0.0
        state[0] = 1.0
        run_layers(state, tangents, signs, schedule, zero, len(tangents))
    for setting in range(min(letters, len(masks))):
        turned = vectors[IN_BASIS[setting]]
        if setting < 2:
            for i in range(size):
                turned[i] = state[i] * before[setting, i]
            run_layers(turned, quarter, no_signs, schedule, zero, one)
        for i in range(size):
            work[i] = turned[i] * turned[i]
        run_layers(work, quarter, no_signs, schedule, zero, one)
        for j in range(setting, len(masks), letters):
            values[j] = unit * work[masks[j]]


@_compiled
def pull_back(
    vectors: Floats,
    tangents: Floats,
    signs: np.ndarray,
    schedule: np.ndarray,
    readout: Readout,
    weights: Floats,
    gradient: Floats,
) -> None:
    """`expectations` in reverse: form Oψ for O = Σ weight·string, then undo the layers in `tangents`."""
    before, quarter, no_signs, masks, letters, unit = readout
    adjoint, work, size = vectors[ADJOINT], vectors[WORK], before.shape[1]
    zero, one, two = np.int64(0), np.int64(1), np.int64(2)
    for i in range(size):
        adjoint[i] = 0.0
    for setting in range(min(letters, len(masks))):
        turned = vectors[IN_BASIS[setting]]
        for i in range(size):
            work[i] = 0.0
        for j in range(setting, len(masks), letters):
            work[masks[j]] = unit * weights[j]
        run_layers(work, quarter, no_signs, schedule, one, two)
        for i in range(size):
            work[i] *= turned[i]
        if setting < 2:
            run_layers(work, quarter, no_signs, schedule, one, two)
            for i in range(size):
                work[i] *= before[setting, i]
        for i in range(size):
            adjoint[i] += work[i]
    undo_layers(vectors[STATE], adjoint, tangents, gradient, signs, schedule, zero, len(tangents))
