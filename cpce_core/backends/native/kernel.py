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

_DOUBLE, _INT32, _INT64 = ir.DoubleType(), ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_DOUBLE, LANES)

_compiled = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)


class _Vectors:
    """Emits arithmetic on vectors of eight doubles."""

    def __init__(self, builder: ir.IRBuilder) -> None:
        self.builder = builder

    def call(self, name: str, *arguments: ir.Value) -> ir.Value:
        signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
        function = cgutils.get_or_insert_function(self.builder.module, signature, name)
        return self.builder.call(function, arguments)

    def multiply_add(self, a: ir.Value, b: ir.Value, c: ir.Value) -> ir.Value:
        return self.call(f"llvm.fmuladd.v{LANES}f64", a, b, c)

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
            # RY(θ) = exp(θ·J/2) with J(a, b) = (−b, a); the slope of ⟨ψ|O|ψ⟩ is ⟨Oψ|J|ψ⟩.
            def apply_j(factors: list[ir.Value], block: list[ir.Value], v: int, k: int = k) -> list[ir.Value]:
                if k < lane_qubits:
                    return [factors[v], vectors.flip(block[v], k)]
                bit = 1 << (k - lane_qubits)
                return [factors[v] if v & bit else builder.fneg(factors[v]), block[v ^ bit]]

            if undo:
                running = builder.load(sums[k])
                for v in range(len(indices)):
                    running = vectors.multiply_add(*apply_j(blocks[1], blocks[0], v), running)
                builder.store(running, sums[k])
            same = [turn] * len(indices)
            blocks = [
                [vectors.multiply_add(*apply_j(same, block, v), old) for v, old in enumerate(block)]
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
    """Each layer applies the previous layer's CZ gates, from row `layer % 2` of `signs`, then its RY gates."""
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
