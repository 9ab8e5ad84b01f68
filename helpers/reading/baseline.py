"""Baseline covariates, a row per participant."""

import numpy as np
import pandas as pd

from helpers.errors import InputError
from helpers.reading.merging import once_each, stack
from helpers.reading.table import MISSING, Table

COVARIATES = ("study", "gender", "retired", "sitting_hours", "median_steps")


def baseline_from(tables: list[Table]) -> pd.DataFrame:
    """The baseline covariates in some tables, checked and sorted."""
    rows = stack(tables, [_covariates(table) for table in tables], ["participant"])
    remedy = "A baseline file has one row for each person: delete the wrong one."
    return once_each(tables, rows, ["participant"], remedy).astype({"participant": str})


def _covariates(table: Table) -> pd.DataFrame:
    ids = table.need("participant")
    people = pd.DataFrame({"participant": table.participants()})
    totals = people["participant"].str.fullmatch("(?i)(grand )?(totals?|sum|mean|average)")
    table.refuse(totals, ids, "is a summary, not a participant. Delete the row.")
    for name in COVARIATES:
        if (column := table.find(name)) is None:
            continue
        if name == "retired":
            people[name] = table.flags(column)
        elif name in ("study", "gender"):
            words = pd.Series(table.text(column)).astype(str)
            # "Female" and "female." are one group, under its commonest spelling.
            key = words.str.normalize("NFKC").str.lower().str.rstrip(".")
            usual = words.groupby(key).transform(lambda spellings: spellings.mode().iloc[-1])
            people[name] = usual.mask(key.isin(MISSING))
        else:
            is_hours = name == "sitting_hours"
            values = table.numbers(column, thousands=0 if is_hours else 2)
            most = 24 if is_hours else 200_000
            problem = f"is not between 0 and {most:,} for a day. Correct it or leave it empty."
            table.refuse((values < 0) | (values > most), column, problem)
            people[name] = np.array(values)
    if people.shape[1] == 1:
        raise InputError(
            f"{table.name}: has none of the columns {', '.join(COVARIATES)}. "
            "Name one with an option such as --column sitting_hours=NAME."
        )
    return people
