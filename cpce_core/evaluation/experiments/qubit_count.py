"""Do Pauli strings on pairs of qubits suffice for the unknowns?"""

from itertools import count
from math import comb, isqrt

from cpce_core.circuits import compact_encoding, pair_encoding
from cpce_core.evaluation.experiments.description import Curves, Experiment, Panel, Parameter
from cpce_core.evaluation.experiments.trials import Point, Setup, sweep

NEEDED, PAIRS, COMPACT = "Unknowns, n(n−1)/2", "C as published", "C as recommended"
TRIPLES = "Strings of three Paulis"
_STRINGS = Panel("Observables available", "Assets", "Pauli strings", log_y=True, references=(NEEDED,))
_QUBITS = Panel("Qubits", "Assets", "Qubits", references=("E, one per asset",))


def _count(setup: Setup, sizes: range) -> list[Point]:
    points: list[Point] = []
    for n in sizes:
        unknowns = comb(n, 2)
        compact, qubits = compact_encoding(unknowns), isqrt(unknowns - 1) + 1
        enough_for_triples = next(q for q in count(3) if 3 * comb(q, 3) >= unknowns)
        points += [
            (_STRINGS.title, PAIRS, n, 3 * comb(qubits, 2)),
            (_STRINGS.title, TRIPLES, n, 3 * comb(qubits, 3)),
            (_STRINGS.title, COMPACT, n, 3 * comb(compact.qubits, compact.weight)),
            (_STRINGS.title, NEEDED, n, unknowns),
            (_QUBITS.title, PAIRS, n, qubits),
            (_QUBITS.title, TRIPLES, n, enough_for_triples),
            (_QUBITS.title, COMPACT, n, compact.qubits),
            (_QUBITS.title, _QUBITS.references[0], n, n),
        ]
    # Two qubits have no string of three, and a log scale has no zero.
    return [point for point in points if point[-1]]


def _finding(curves: Curves, setup: Setup) -> str:
    spare = curves(_STRINGS.title, PAIRS) / curves(_STRINGS.title, NEEDED)
    finding = (
        f"The claim {'held as published' if (spare >= 1).all() else 'did not hold'}. From 3 to {setup.size} "
        f"assets, pairs give {spare.min():.2f} to {spare.max():.2f} strings per unknown. {setup.size} assets "
        f"take {curves.last(_QUBITS.title, PAIRS):.0f} qubits as published, "
        f"{curves.last(_QUBITS.title, TRIPLES):.0f} with strings of three Paulis, and "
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
    setup="A count for the full-rank C-Estimator: 3·C(q, 2) strings of two Paulis on q = ⌈√m⌉ qubits as "
    "published, 3·C(q, 3) strings of three on the same qubits, and 3·C(q, k) with k near q/2, on fewer "
    "qubits, as recommended. Strings of three are only counted: YYY is zero in every real state.",
    size=Parameter("Most assets", 50, 3, 2000),
    runs=None,
    uses_data=False,
    trials=sweep(_count, lambda size: {"counting": range(3, size + 1)}),
    panels=lambda size: [_STRINGS, _QUBITS],
    finding=_finding,
)
