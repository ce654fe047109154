"""Matrices as asset managers publish them and as statistics packages print them."""

import io
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from cpce_core.data import as_dataset, load
from cpce_core.errors import InputError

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


@pytest.mark.parametrize("layout", LAYOUTS)
def test_published_layouts(layout, read, same):
    expected, text = LAYOUTS[layout]
    data = read(text)
    same(data.matrix, expected)
    assert data.warnings == []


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


@pytest.mark.parametrize("case", QUESTIONS)
def test_one_question_whose_every_answer_works(case, read, same):
    text, option, expected = QUESTIONS[case]
    with pytest.raises(InputError) as error:
        read(text)
    assert error.value.option == option
    first, *others = [read(text, **{option: choice}) for choice in error.value.choices]
    same(first.matrix, expected)
    assert all(len(data.matrix) >= 4 and not data.warnings for data in others)


def codes(data):
    return [note.code for note in data.warnings]


@pytest.mark.parametrize("nothing", [0, "-", ""])
def test_cash_without_volatility_is_left_out_with_a_warning(nothing, read, same):
    data = read(C.assign(Vol=[*VOLATILITY[:4], nothing]).to_csv())
    same(data.matrix, S.iloc[:4, :4])
    assert codes(data) == ["riskless_left_out"]


def test_untitled_statistics_are_named_and_can_be_pointed_at(read, same):
    text = C.to_csv() + "".join("," + ",".join(map(str, row)) + "\n" for row in (RETURN, VOLATILITY))
    data = read(text)
    same(data.matrix, C)
    assert codes(data) == ["volatilities_not_placed"] and "B8:F8" in data.warnings[0]
    same(read(text, volatility_cells="B8:F8").matrix, S)


def test_an_asset_dropped_from_covariances_is_warned_of(read):
    assert codes(read(S.drop(columns="High Yield").to_csv())) == ["unmatched_left_out"]


def test_a_fund_named_like_a_statistic_is_not_dropped(read):
    text = named(C, ["Total Return", *NAMES[1:]]).drop(columns="Total Return").to_csv()
    with pytest.raises(InputError, match="only the rows have Total Return"):
        read(text)


@pytest.mark.parametrize(
    "write",
    [
        lambda v: v.to_csv(header=False),
        lambda v: v.to_frame().T.to_csv(),
        lambda v: v.to_frame().assign(Return=RETURN, Class=GROUPS).to_csv(),
    ],
)
def test_volatilities_in_a_file_of_their_own(write, upload, same):
    listed = upload(write(pd.Series(VOLATILITY, NAMES, name="Std dev")), "risk.csv")
    same(load(upload(C.to_csv()), listed).matrix, S)
    with pytest.raises(InputError, match="together with their correlations"):
        load(listed)


def test_a_small_table_above_a_large_one_is_warned_of(read, same):
    text = C.iloc[:2, :2].to_csv() + "\n" + S.to_csv()
    (warning,) = read(text).warnings
    same(read(text, **{warning.option: warning.choices[0]}).matrix, S)


def test_groups_alone_are_never_the_matrix(read):
    text = ",,A,,B,\n,,w,x,y,z\nA,p,4,1,2,1\n,q,1,5,1,1\nB,r,2,1,6,1\n,s,1,1,1,7\n"
    with pytest.raises(InputError, match="only part of the numbers"):
        read(text)
    assert list(read(text, number_cells="C3:F6").matrix) == list("pqrs")


@pytest.mark.parametrize(
    "write",
    [lambda m: m.to_string(na_rep=""), lambda m: pairs(m, STRICT).to_csv(), lambda m: m.stack().to_csv()],
)
def test_gaps_stay_unknown(write, read):
    partial = without(C, (0, 4), (1, 2))
    np.testing.assert_array_equal(read(write(partial)).matrix.loc[NAMES, NAMES], partial)


def test_a_pair_given_twice_names_both_cells(read):
    with pytest.raises(InputError, match=r"twice: 0\.62 in cell C3 and 0\.7 in cell C17"):
        read(pairs(C).to_csv() + "US Equity,High Yield,0.7\n")


def test_pairs_on_several_dates(read, same):
    text = pd.concat({"2024-05-31": pairs(2 * S), "2024-06-28": pairs(S)}, names=["Date"]).to_csv()
    assert codes(read(text)) == ["matrix_of_one_date"]
    same(read(text).matrix, S)
    same(read(text, end="2024-05").matrix, 2 * S)


def test_sectors_and_weights_are_not_pairs(read):
    with pytest.raises(InputError, match="not a square matrix") as error:
        read("Sector,Stock,Weight\nFood,A,0.2\nFood,B,0.3\nOil,C,0.4\nOil,D,0.1\n")
    assert error.value.choices == ()


def test_a_truncated_print_is_refused():
    with pytest.raises(InputError, match="Print it in full"):
        load(io.StringIO(C.to_string(max_rows=4, max_cols=4)))


def test_a_frame_of_pairs_is_read_like_a_file(same):
    same(as_dataset(pairs(S).reset_index()).matrix, S)


def test_an_option_that_names_nothing_or_does_nothing_is_reported(read):
    with pytest.raises(InputError, match="no row or column 'Sigma'"):
        read(C.assign(Vol=VOLATILITY).to_csv(), price_field="Sigma")
    for option in ({"sheet": "One"}, {"volatility_cells": "B2:B6"}, {"price_field": "Vol"}):
        assert codes(read(S.to_csv(), **option)) == ["options_not_applied"]


@pytest.mark.parametrize("seed", range(120))
def test_random_matrices_in_random_layouts(seed, read):
    rng = np.random.default_rng(seed)

    def maybe():
        return rng.random() < 0.4

    size = int(rng.integers(3, 13))
    words = ["High Yield", "Low Vol Equity", "Total Market", "Risk Parity", "Nestlé", "NA", "Russell 2000"]
    words += ["Cash", "Real Estate", "A+ Bonds", "Long Bonds", "EM Debt (local)", "Mean Reversion", "Gold"]
    names = rng.choice(words, size, replace=False).tolist()
    truth = pd.DataFrame(
        np.corrcoef(rng.normal(size=(size, 30)) + rng.normal(size=30)).round(3), names, names
    )
    if size > 3 and maybe():
        truth = without(truth, *[(k, k + 2) for k in range(size - 2) if maybe()])
    volatility = rng.uniform(4, 30, size).round(1)
    covariance = (truth * np.outer(volatility, volatility) / 1e4).round(10)
    kind = rng.choice(["correlation", "covariance", "volatilities"])
    table = covariance if kind == "covariance" else truth
    table = table.where(
        [np.ones((size, size), bool), np.tri(size, dtype=bool), np.tri(size, dtype=bool).T][seed % 3]
    )
    style = rng.choice(["delimited", "delimited", "workbook", "printed", "pairs"])
    if style == "pairs":
        kind = kind.replace("volatilities", "correlation")
        listed = table.stack().dropna().sample(frac=1, random_state=seed)
        content = listed.rename_axis(["a", "b"]).rename("x").to_csv(header=maybe())
    else:
        if kind != "covariance" and maybe():
            table.columns = [range(1, size + 1), [f"C{k}" for k in range(size)]][seed % 2]
        elif maybe():
            table.columns = [name.upper() for name in names]
        statistics = {"Expected return": rng.uniform(1, 9, size).round(1)} if maybe() else {}
        if kind == "volatilities":
            statistics[rng.choice(["Volatility", "Std Dev (%)", "Risk", "SD"])] = volatility
        table = before(table, **statistics) if maybe() else table.assign(**statistics)
        if style != "printed" and maybe():
            table.index = pd.MultiIndex.from_arrays([[f"Group {k // 3}" for k in range(size)], names])
        if style == "workbook":
            table.to_excel(file := io.BytesIO(), startrow=seed % 4, startcol=seed % 5, engine="xlsxwriter")
            content = file.getvalue()
        elif style == "printed":
            content = table.to_string(
                na_rep="", float_format=f"{{:.{10 if kind == 'covariance' else 3}f}}".format
            )
        else:
            mark, decimal = [(",", "."), (";", ","), ("\t", ".")][rng.integers(3)]
            content = table.to_csv(sep=mark, decimal=decimal)
        if style != "workbook":
            content = (
                "Assumptions for 2026\n\n" * maybe() + content + "\n\nSource: our own estimates" * maybe()
            )
    matrix = read(content).matrix
    assert sorted(matrix) == sorted(names)
    np.testing.assert_allclose(
        matrix.loc[names, names], truth if kind == "correlation" else covariance, atol=1e-9
    )
