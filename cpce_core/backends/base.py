from collections.abc import Callable

from cpce_core.arrays import Floats

Vjp = Callable[[Floats], Floats]
Evaluate = Callable[[Floats], tuple[Floats, Vjp]]
