"""What a copy for sharing leaves out: whatever would give away the true value of a masked cell."""

from dataclasses import replace

import numpy as np

from cpce_core.records.comparison import Comparison
from cpce_core.reference import Reference
from cpce_core.result import Result

FEW_MASKED = 20
"""Mean errors over fewer masked pairs than this could be solved for the true values."""


def without_masked_values(
    result: Result, reference: Reference, comparison: Comparison | None
) -> tuple[Result, Reference, Comparison | None]:
    mask, labels = result.mask.to_numpy(), result.mask.index
    if not mask.any():
        return result, reference, comparison
    if (edits := result.data.edits) is not None:
        edits = edits[~mask[labels.get_indexer(edits["row"]), labels.get_indexer(edits["column"])]]
    if (portfolio := result.portfolio) is not None:
        others = {name: value for name, value in portfolio.others.items() if "Ledoit-Wolf" not in name}
        portfolio = replace(portfolio, others=others)
    result = replace(
        result,
        filled=result.filled.assign(truth=np.nan),
        data=replace(result.data, edits=edits if edits is not None and len(edits) else None),
        portfolio=portfolio,
    )
    if reference.covariance is not None:
        # It is the sample covariance times a known number, masked cells included.
        reference = Reference("Ledoit-Wolf is left out of this copy, as it would reveal the masked values.")
    if mask.sum() // 2 >= FEW_MASKED:
        return result, reference, comparison
    summary = result.summary | {"masked_error": None, "circuit_masked_error": None}
    history = result.history.assign(masked_error=np.nan)
    return replace(result, summary=summary, history=history), reference, None
