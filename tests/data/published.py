"""One matrix in the layouts that asset managers publish and statistics packages print."""

from itertools import combinations

import numpy as np
import pandas as pd

NAMES = ["US Equity", "High Yield", "Low Vol Equity", "S&P 500", "Gold"]
ROWS = [
    [1, 0.62, 0.81, 0.55, -0.12],
    [0.62, 1, 0.47, 0.33, 0.08],
    [0.81, 0.47, 1, 0.41, -0.05],
    [0.55, 0.33, 0.41, 1, 0.21],
    [-0.12, 0.08, -0.05, 0.21, 1],
]
C = pd.DataFrame(ROWS, NAMES, NAMES)
VOLATILITY = np.array([16.5, 9.2, 12.4, 15.1, 18.3])
RETURN = np.array([6.1, 5.2, 5.5, 6.4, 3.1])
S = C * np.outer(VOLATILITY, VOLATILITY) / 1e4
LOWER = np.tri(5, dtype=bool)
STRICT = np.tri(5, k=-1, dtype=bool)
GROUPS = ["Growth", "Growth", "Defensive", "Defensive", "Gold"]
SHORT = ["USE", "HY", "LVE", "SPX", "AU"]


def named(matrix, names):
    return matrix.set_axis(names).set_axis(names, axis=1)


def grouped(matrix, columns=NAMES):
    index, header = (pd.MultiIndex.from_arrays([GROUPS, names]) for names in (NAMES, columns))
    return matrix.set_axis(index).set_axis(header, axis=1)


def before(matrix, **columns):
    return pd.concat([pd.DataFrame(columns, matrix.index), matrix], axis=1)


def body(matrix, *columns):
    return before(matrix, **{str(-k): c for k, c in enumerate(columns, 1)}).to_csv(header=False)


def pairs(matrix, where=LOWER, title="value"):
    return matrix.where(where.T).stack().dropna().rename_axis(["first", "second"]).rename(title)


def interleaved(cell, under, label=""):
    lines = ["," + ",".join(NAMES)]
    for name, row in zip(NAMES, ROWS, strict=True):
        lines.append(f"{name}," + ",".join("1" if value == 1 else cell.format(value) for value in row))
        lines += [f"{label}," + ",".join("" if value == 1 else text for value in row) for text in under]
    return "\n".join(lines)


def with_headings(text):
    lines = text.splitlines()
    return "\n".join([lines[0], "Growth", *lines[1:3], "", "Defensive", *lines[3:5], "Gold", lines[5]])


def stata(matrix, width=5):
    text = "(obs=96)\n"
    for start in range(0, 5, width):
        part = matrix.where(LOWER).iloc[start:, start : start + width]
        text += f"\n{'|':>14}" + "".join(f"{name:>9}" for name in part) + f"\n{'-' * 13}+{'-' * 45}\n"
        for name, row in part.iterrows():
            text += f"{name:>12} |" + "".join(f"{value:9.4f}" for value in row.dropna()) + "\n"
    return text


def names_over_the_diagonal():
    cells = C.where(LOWER).astype(object)
    for k in range(1, 5):
        cells.iloc[k - 1, k] = NAMES[k]
    return f",Volatility,{NAMES[0]}\n" + body(cells, VOLATILITY)


HEADER = ",".join(NAMES)
NUMBERED = [f"({k}) {name}" for k, name in enumerate(NAMES, 1)]
LAYOUTS = {
    "groups on both axes": (C, grouped(C).to_csv()),
    "groups around covariances": (S, grouped(S).to_csv()),
    "groups, and codes above": (C, grouped(C, SHORT).to_csv()),
    "headings among the rows": (C, with_headings(C.where(LOWER).to_csv())),
    "some names shortened": (C, C.rename(columns={"High Yield": "HY", "Gold": "Gold (1)"}).to_csv()),
    "names dotted by R": (
        S,
        S.set_axis([n.replace(" ", ".").replace("&", ".") for n in NAMES], axis=1).to_csv(),
    ),
    "risk premium": (C, C.assign(**{"Risk premium": RETURN}).to_csv()),
    "return over risk": (S, before(C, **{"Return/Risk": RETURN / VOLATILITY, "Risk": VOLATILITY}).to_csv()),
    "stacked headers": (
        S,
        f",Expected return,,Standard\n,5-year,30-year,deviation,{HEADER}\n"
        + body(C, RETURN, RETURN, VOLATILITY),
    ),
    "years under the headers": (
        S,
        f",Return,,Volatility\n,2025,2026,2026,{HEADER}\n" + body(C, RETURN, RETURN, VOLATILITY),
    ),
    "staircase": (
        S,
        f"Compound Return 2025 (%),,,,,{HEADER}\nAnnualized Volatility (%)\nArithmetic Return 2026 (%)\n"
        "Compound Return 2026 (%)\n" + body(C.where(LOWER), RETURN, RETURN + 1, VOLATILITY, RETURN),
    ),
    "names over the diagonal": (S, names_over_the_diagonal()),
    "volatilities last, codes above": (S, C.set_axis(SHORT, axis=1).assign(SD=VOLATILITY).to_csv()),
    "volatilities in a table above": (
        S,
        pd.DataFrame({"Return": RETURN, "Volatility": VOLATILITY}, NAMES)[::-1].to_csv() + "\n" + C.to_csv(),
    ),
    "volatilities in a row above": (S, f",{HEADER}\nRisk,{','.join(map(str, VOLATILITY))}\n\n" + C.to_csv()),
    "volatilities alongside, in another order": (
        S,
        C.assign(Asset=NAMES[::-1], Vol=VOLATILITY[::-1]).to_csv(),
    ),
    "statistics repeated in untitled rows": (
        S,
        f",Return,Risk,{HEADER}\n"
        + "".join(f",,,{','.join(map(str, row))}\n" for row in (RETURN, VOLATILITY))
        + body(C, RETURN, VOLATILITY),
    ),
    "last asset without a header": (C, C.where(LOWER).rename(columns={"Gold": ""}).to_csv()),
    "printed in whole percentages": (C, (100 * C).round().astype(int).to_string()),
    "printed with decimal commas": (C, C.to_string(decimal=",")),
    "pairs with row numbers": (S, pairs(S).reset_index().to_csv()),
    "pairs with classes": (
        C,
        pairs(C, title="rho")
        .reset_index()
        .assign(a="x", b="x")[["a", "first", "b", "second", "rho"]]
        .to_csv(),
    ),
    "volatilities under a blank row": (S, C.to_csv() + "\nStd. Dev.," + ",".join(map(str, VOLATILITY))),
    "numbered columns": (
        S,
        before(C.where(LOWER), M=RETURN, SD=VOLATILITY)
        .set_axis(NUMBERED)
        .to_csv(header=["M", "SD", "(1)", "(2)", "(3)", "(4)", "(5)"]),
    ),
    "numbered covariances": (
        S,
        S.set_axis(range(1, 6), axis=1).reset_index(names="Asset").set_axis(range(1, 6)).to_csv(),
    ),
    "numbered, without a diagonal": (
        C,
        C.where(STRICT).iloc[:, :4].set_axis(NUMBERED).to_csv(header=["1", "2", "3", "4"]),
    ),
    "lower triangle without a diagonal": (C, C.where(STRICT).iloc[1:, :-1].to_csv()),
    "upper triangle without a diagonal": (C, C.where(STRICT.T).iloc[:-1, 1:].to_csv()),
    "ragged, without a corner": (C, "\n".join(t.strip(",") for t in C.where(LOWER).to_csv().splitlines())),
    "two matrices side by side": (C, pd.concat([C, S.reset_index().set_axis(NAMES)], axis=1).to_csv()),
    "stars": (C, interleaved("{}**", [])),
    "p-values in the cell": (C, interleaved("{} (0.01)", [])),
    "p-values below": (C, interleaved("{}*", ["(0.013)"])),
    "significance and counts below": (C, interleaved("{}", ["<.001", "96"])),
    "labelled p-values below": (C, interleaved("{}", ["0.013"], "p-value")),
    "SAS": (
        S,
        f"_TYPE_,_NAME_,{HEADER}\nMEAN,,1,2,3,4,5\nSTD,,{','.join(map(str, VOLATILITY))}\nN,,96,96,96,96,96\n"
        + "".join(f"CORR,{line}\n" for line in C.to_csv(header=False).splitlines()),
    ),
    "printed by pandas": (S, S.to_string(float_format="{:.10f}".format)),
    "printed in slices": (C, C.to_string(line_width=45)),
    "printed triangle": (C, C.where(LOWER).to_string(na_rep="")),
    "printed upper triangle": (C, C.where(LOWER.T).to_string(na_rep="")),
    "printed with a title": (C, "Table 3. Correlations, 1990 to 2024\n\n" + C.to_string() + "\n\nN = 96"),
    "Markdown": (C, "\n".join(f"| {t.replace(',', ' | ')} |" for t in C.to_csv().splitlines())),
    "pasted from a PDF": (C, C.where(LOWER).to_csv(float_format="%.2f").replace(",", " ")),
    "Stata": (named(C, SHORT), stata(named(C, SHORT))),
    "Stata in slices": (named(C, SHORT), stata(named(C, SHORT), 3)),
    "savetxt with a header": (S, f"# {HEADER}\n" + S.to_csv(header=False, index=False)),
    "savetxt with spaces": (
        named(S, SHORT),
        f"# {' '.join(SHORT)}\n" + S.to_csv(header=False, index=False, sep=" "),
    ),
    "printed by NumPy": (
        named(C, [f"Asset {k}" for k in range(1, 6)]),
        np.array_repr(C.to_numpy(), max_line_width=30),
    ),
    "pairs": (S, pairs(S).to_csv()),
    "pairs both ways, as pandas stacks them": (C, C.stack().to_csv()),
    "pairs without a diagonal or a header": (C, pairs(C, STRICT).to_csv(header=False)),
    "pairs with a date": (S, pairs(S).to_frame().assign(Date="2024-06-28").to_csv(sep=";")),
    "pairs with counts": (C, pairs(C, STRICT, "rho").to_frame().assign(p=0.01, n=96).to_csv()),
    "pairs with both kinds": (
        S,
        pairs(C, title="correlation").to_frame().assign(covariance=pairs(S), status="known").to_csv(),
    ),
    "pairs printed by pandas": (C, pairs(C).to_string()),
    "numbered pairs": (named(S, list("12345")), pairs(named(S, range(1, 6))).to_csv(header=False, sep=" ")),
    "OR-Library": (
        named(S, list("12345")),
        " 5\n"
        + "".join(f" .004 {v / 100}\n" for v in VOLATILITY)
        + pairs(named(C, range(1, 6))).to_csv(header=False, sep=" "),
    ),
}


def without(matrix, *blanks):
    matrix = matrix.copy()
    for i, j in blanks:
        matrix.iloc[i, j] = matrix.iloc[j, i] = np.nan
    return matrix


def on_diagonal(values, matrix=C):
    return matrix.mask(np.eye(5, dtype=bool), np.diag(values))


QUESTIONS = {
    "zero diagonal": (on_diagonal(np.zeros(5)).to_csv(), "kind", C),
    "volatilities on the diagonal": (on_diagonal(VOLATILITY).to_csv(), "diagonal", S),
    "fractions on the diagonal": (on_diagonal(VOLATILITY / 100).where(LOWER).to_csv(), "diagonal", S),
    "percentages throughout": (on_diagonal(VOLATILITY, 100 * C).to_csv(), "diagonal", S),
    "bare triangle without a diagonal": (
        C.where(STRICT).iloc[1:, :-1].to_csv(header=False),
        "diagonal",
        named(C, ["Asset 1", *NAMES[1:]]),
    ),
    "an asset without a column": (C.drop(columns="High Yield").to_csv(), "unmatched", C),
    "an asset named like a statistic": (C.drop(index="Low Vol Equity").to_csv(), "unmatched", C),
    "against two assets only": (
        C.iloc[:, :2].to_csv(),
        "unmatched",
        without(C, *combinations(range(2, 5), 2)),
    ),
    "a name that differs": (C.rename(columns={"Gold": "Bullion"}).to_csv(), "number_cells", C),
    "two volatilities": (C.assign(Vol=VOLATILITY, **{"Vol 2019": RETURN}).to_csv(), "price_field", S),
    "one title twice": (f",Risk,Risk,{HEADER}\n" + body(C, VOLATILITY, RETURN), "price_field", S),
    "fractions under a percent sign": (C.assign(**{"Vol (%)": VOLATILITY / 100}).to_csv(), "units", S),
    "pairs with two numbers": (
        pairs(C, title="corr_3y").to_frame().assign(corr_5y=pairs(C) ** 3).to_csv(),
        "price_field",
        C,
    ),
}
