"""Walk-forward minimum-variance volatility against Ledoit-Wolf's: one-year windows, held for a month."""

import market
import pandas as pd

import cpce_core as cpce


def main() -> None:
    parser = market.arguments(__doc__)
    parser.add_argument("--estimator", default="E")
    options = parser.parse_args()
    from skfolio.datasets import load_sp500_dataset

    rows = {}
    panels = market.panels(options.data) | {"20 stocks since 1990": load_sp500_dataset()}
    for name, data in panels.items():
        table = cpce.walk_forward(data, estimator=options.estimator).table
        ours, theirs = table.loc[f"{options.estimator}-Estimator"], table.loc["Ledoit-Wolf"]
        rows[name] = {
            "volatility": ours["realised_volatility"],
            "Ledoit-Wolf": theirs["realised_volatility"],
            "ratio": ours["realised_volatility"] / theirs["realised_volatility"],
            "realised/predicted": ours["risk_ratio"],
            "the same, Ledoit-Wolf": theirs["risk_ratio"],
            "log-likelihood gain": ours["log_likelihood"] - theirs["log_likelihood"],
        }
    market.show("Annualised", pd.DataFrame(rows).T, 4)


if __name__ == "__main__":
    main()
