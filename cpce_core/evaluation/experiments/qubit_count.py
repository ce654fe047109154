"""Do Pauli strings on pairs of qubits suffice for the unknowns?"""

from math import comb, isqrt

from cpce_core.circuits import compact_encoding, pair_encoding
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep

NEEDED, PAIRS, COMPACT = "Unknowns, n(n−1)/2", "C as published", "C as recommended"
_STRINGS = Panel("Observables available", "Assets", "Pauli strings", log_y=True, references=(NEEDED,))
_QUBITS = Panel("Qubits", "Assets", "Qubits", references=("E, one per asset",))


def _count(setup: Setup, sizes: range) -> list[Point]:
    points: list[Point] = []
    for n in sizes:
        unknowns = comb(n, 2)
        compact, qubits = compact_encoding(unknowns), isqrt(unknowns - 1) + 1
        points += [
            (_STRINGS.title, PAIRS, n, 3 * comb(qubits, 2)),
            (_STRINGS.title, COMPACT, n, 3 * comb(compact.qubits, compact.weight)),
            (_STRINGS.title, NEEDED, n, unknowns),
            (_QUBITS.title, PAIRS, n, qubits),
            (_QUBITS.title, COMPACT, n, compact.qubits),
            (_QUBITS.title, _QUBITS.references[0], n, n),
        ]
    return points


def _finding(curves: Curves, setup: Setup) -> str:
    spare = curves(_STRINGS.title, PAIRS) / curves(_STRINGS.title, NEEDED)
    finding = (
        f"The claim {'held as published' if (spare >= 1).all() else 'did not hold'}. From 3 to {setup.size} "
        f"assets, pairs give {spare.min():.2f} to {spare.max():.2f} strings per unknown. {setup.size} assets "
        f"take {curves.last(_QUBITS.title, PAIRS):.0f} qubits as published, and "
        f"{curves.last(_QUBITS.title, COMPACT):.0f} with the compact encoding."
    )
    qubits = curves(_QUBITS.title, PAIRS)
    padded = [f"{n:.0f}" for n, q in qubits.items() if pair_encoding(comb(int(n), 2)).qubits > q]
    if padded:
        finding += f" At {', '.join(padded)} assets we add qubits, so that the state can reach the values."
    return finding


EXPERIMENT = Experiment(
    title="Qubit count",
    claim="XX, YY and ZZ on the pairs of ⌈√m⌉ qubits give enough observables for m unknowns.",
    setup="A count for the full-rank C-Estimator: 3·C(q, 2) strings on q qubits as published, and 3·C(q, k) "
    "with k near q/2 as recommended.",
    size=Parameter("Most assets", 50, 3, 2000),
    runs=None,
    uses_data=False,
    trials=sweep(_count, lambda size: {"counting": range(3, size + 1)}),
    panels=lambda size: [_STRINGS, _QUBITS],
    finding=_finding,
)
