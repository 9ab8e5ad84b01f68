"""What `seqrts evaluate` and `seqrts compare` print, as text or as JSON."""

from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from helpers.audit import audit
from helpers.comparison import scores
from helpers.design import Design
from helpers.evaluation import by_participant, marginal_means
from helpers.metrics import summarise

INTERVAL = ["estimate", "low", "high"]
HEADINGS = {
    "mean": "Messages a day",
    "person_rmse": "Person RMSE",
    "within_10": "Within 10%",
    "day_rmse": "Day RMSE",
    "sent_rmse": "Sent RMSE",
    "block_mad": "Block MAD",
    "day_mad": "Day MAD",
    "person_mad": "Person MAD",
}


def _json(value: Any) -> str:
    """Strict JSON, in which a missing number is null."""
    return str(pd.Series(value, dtype=object).to_json(indent=2, double_precision=12))


def _interval(row: pd.Series, digits: int) -> str:
    estimate, low, high = (f"{row[name]:.{digits}f}" for name in INTERVAL)
    if np.isnan(row["estimate"]):
        return "-"
    return estimate if np.isnan(row["low"]) else f"{estimate} ({low}, {high})"


def evaluation_report(log: pd.DataFrame, design: Design, as_json: bool) -> str:
    """Counts, Table 1, a row for each participant, and the audit's warnings."""
    summary, warnings = summarise(log, design), audit(log, design)
    means, people = marginal_means(summary), by_participant(summary).reset_index()
    days, blocks = summary[summary["block"] == 0], summary[summary["block"] > 0]
    counts = {
        "participants": len(people),
        "days": len(days),
        "available_days": int(days["available"].sum()),
        "available_blocks": int(blocks["available"].sum()),
        "excluded_blocks": int(blocks["excluded"].sum()),
        "risk_times": int(blocks["risk_times"].sum()),
        "treatments": int(blocks["treatments"].sum()),
    }
    names = ["day", *(f"block{j + 1}" for j in range(design.blocks))]
    noted = means[means["note"] != ""].reset_index().groupby(["outcome", "note"], sort=False)
    notes = [
        f"{outcome} ({', '.join(names[j] for j in rows['block'].unique())}): {note}."
        for (outcome, note), rows in noted
    ]
    if "forecast_invalid" not in log:
        notes.append("The log has no forecast_invalid column, so no block is excluded.")
    if as_json:
        ar1 = means.xs("ar1", level="corr")[INTERVAL]
        estimates = {name: ar1.loc[j].to_dict("index") for j, name in enumerate(names)}
        lists = {"people": people.to_dict("records"), "warnings": warnings.to_dict("records")}
        return _json({**counts, "estimates": estimates, **lists, "notes": notes})

    cells = means.apply(lambda row: _interval(row, 4 if row.name[1] == "mad" else 3), axis=1)
    table = cells.unstack(["outcome", "corr"]).set_axis(names).rename_axis(columns=[None, None])
    table = table[[(y, corr) for y in ("treatments", "mad") for corr in ("independence", "ar1")]]
    whose = ("Participant " + warnings["participant"]).fillna("Whole study")
    listed = "- [" + warnings["severity"] + "] " + whose + ": " + warnings["message"]
    formats = {"risk_times": 1, "treatments": 2, "expected": 2, "mad": 4}
    return "\n\n".join(
        [
            "\n".join(f"{name.replace('_', ' '):<18}{n:>10,}" for name, n in counts.items()),
            f"Table 1. Means with 95% intervals (target: {design.target:g} a day)\n"
            + "\n".join([table.to_string(), *notes]),
            "Each participant's means over their selected days\n"
            + people.round(formats).to_string(index=False, na_rep="-"),
            "Warnings\n"
            + ("\n".join(fill(line, 96, subsequent_indent="  ") for line in listed) or "None."),
        ]
    )


def score_table(table: pd.DataFrame, *names: str, digits: int | None = None) -> pd.DataFrame:
    """The result of `scores` for reading: a row per sampler, with each score's interval.

    Args:
        table: From `scores`.
        *names: The scores to show; by default, all.
        digits: Decimal places; by default 4 for a MAD and 2 for the others.
    """
    cells = table.apply(
        lambda row: _interval(row, digits or (4 if "mad" in row.name[1] else 2)), axis=1
    )
    wide = cells.unstack().loc[table.index.unique("sampler"), list(names or HEADINGS)]
    return wide.rename(columns=HEADINGS).rename_axis(index=None, columns=None)


def comparison_report(people: pd.DataFrame, settings: dict[str, Any], as_json: bool) -> str:
    """Every sampler's scores, and their ratios to those of the retuned deployed sampler."""
    table = scores(people)
    if as_json:
        nested = {
            key: {name: rows.droplevel(0).to_dict("index") for name, rows in part.groupby(level=0)}
            for key, part in {"scores": table, "ratios": scores(people, against="retuned")}.items()
        }
        return _json({**settings, **nested})
    wide = score_table(table)
    parts = [wide.iloc[:, :3], wide.iloc[:, 3:5], wide.iloc[:, 5:]]
    about = ", ".join(f"{name}: {value}" for name, value in settings.items())
    return "\n\n".join([f"Scores with 95% intervals ({about})", *(p.to_string() for p in parts)])
