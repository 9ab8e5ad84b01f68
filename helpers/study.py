"""The data that the book runs on: the bundled trial, or the reader's own."""

import json
import logging
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from logging.handlers import BufferingHandler
from pathlib import Path

import pandas as pd

from helpers.design import Design
from helpers.errors import InputError
from helpers.files import data_path
from helpers.metrics import summarise
from helpers.reading import ReadOptions, read_baseline, read_data
from helpers.replay import replay
from helpers.storage import deployed
from helpers.times import decision_times, without_lockout


@dataclass(frozen=True)
class Study:
    """A decision log and what came with it.

    Attributes:
        kind: "simulated" for the bundled trial, "steps" for step counts on which the deployed
            sampler was replayed, or "log" for a log read as it is.
        name: The name of the file or folder.
        design: The trial's design.
        log: The decision log.
        baseline: Baseline covariates of the participants in the log, or None.
        steps: The step counts, where `kind` is "steps".
        notes: What the readers had to say about the files.
    """

    kind: str
    name: str
    design: Design
    log: pd.DataFrame
    baseline: pd.DataFrame | None
    steps: pd.DataFrame | None
    notes: tuple[str, ...]

    @cached_property
    def times(self) -> pd.DataFrame:
        """The decision times with the log's own lockouts undone, ready for another sampler."""
        return without_lockout(self.log, self.design)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The table of blocks and days from `summarise`."""
        return summarise(self.log, self.design)

    @property
    def label(self) -> str:
        """A few words for a table's heading or a legend, saying where the numbers come from."""
        return {"simulated": "Simulated", "steps": "Replayed on steps", "log": "Your log"}[
            self.kind
        ]

    def describe(self, *, notes: bool = False) -> str:
        """Which data these are, in Markdown, with the readers' `notes` if asked for."""
        from helpers.lesson import literal  # here, so that a trial's server never loads IPython

        source = {
            "simulated": "the bundled **simulated** trial",
            "steps": f"the **step counts** in {literal(self.name)}, with messages simulated by "
            "replaying the deployed sampler",
            "log": f"the **decision log** {literal(self.name)}",
        }[self.kind]
        people = self.log["participant"].nunique()
        text = f"**Data.** This page ran on {source} ({people:,} participant{'s' * (people > 1)}). "
        text += "Numbers from HeartSteps V2V3 itself are marked as the paper's."
        return text + "".join(f"\n\n- {literal(note)}" for note in self.notes if notes)


def load_study(settings: Mapping[str, str] | None = None) -> Study:
    """Load the data named by `SEQRTS_DATA` and `SEQRTS_BASELINE`, or else the bundled trial.

    Args:
        settings: Stands in for the environment variables; `{}` gives the bundled trial.
            `SEQRTS_DAY_START`, `SEQRTS_MISSING_MINUTES`, `SEQRTS_DATE_ORDER`, `SEQRTS_ENCODING`
            and `SEQRTS_SHEET` act like the flags of those names, and `SEQRTS_COLUMNS` is a JSON
            object such as `{"steps": "count"}`.
    """
    given = {k: v for k, v in (os.environ if settings is None else settings).items() if v}
    logger, heard = logging.getLogger("helpers"), BufferingHandler(10_000)
    level = logger.level
    logger.addHandler(heard)
    logger.setLevel(logging.INFO)
    try:
        study = _load(given)
    finally:
        logger.removeHandler(heard)
        logger.setLevel(level)
    notes = [record.getMessage() for record in heard.buffer]
    for path in (Path(given[key]) for key in ("SEQRTS_DATA", "SEQRTS_BASELINE") if key in given):
        notes = [note.replace(str(path), path.name) for note in notes]  # pages get published
    return replace(study, notes=tuple(notes))


def _load(given: Mapping[str, str]) -> Study:
    try:
        columns = dict(json.loads(given.get("SEQRTS_COLUMNS", "{}")))
    except (TypeError, ValueError) as error:
        raise InputError('SEQRTS_COLUMNS must be JSON such as {"steps": "count"}.') from error
    named = {key: given.get(f"SEQRTS_{key.upper()}") for key in ("date_order", "encoding", "sheet")}
    options, design = ReadOptions(columns=columns, **named), Design()
    steps = baseline = None
    if path := given.get("SEQRTS_DATA"):
        design = Design(day_start=given.get("SEQRTS_DAY_START", design.day_start))
        kind, log = "log", read_data(path, options, design=design)
        if "probability" not in log:
            kind, steps = "steps", log
            times = decision_times(
                steps, design, missing_minutes=given.get("SEQRTS_MISSING_MINUTES")
            )
            log = replay(times, deployed(design))
    else:
        kind, log = "simulated", pd.read_parquet(data_path("trial.parquet"))
        baseline = read_baseline(data_path("participants.csv"))
    if file := given.get("SEQRTS_BASELINE"):
        baseline = match_baseline(read_baseline(file, options), log, file)
    return Study(kind, Path(path or "trial.parquet").name, design, log, baseline, steps, ())


def match_baseline(baseline: pd.DataFrame, data: pd.DataFrame, file: str) -> pd.DataFrame:
    """The baseline rows of the participants in the data, with a note on any that do not match."""
    people = set(data["participant"].unique())
    shared = baseline["participant"].isin(people)
    if not shared.any():
        raise InputError(
            f"{file}: no participant, such as {baseline['participant'].iloc[0]!r}, is in the data, "
            f"which has ids such as {min(people)!r}. Write the ids the same way in both."
        )
    if shared.sum() < max(len(people), len(baseline)):
        logging.getLogger("helpers").info(
            "%s: rows for people not in the data: %d. People without a row: %d.",
            *(file, (~shared).sum(), len(people) - shared.sum()),
        )
    return baseline[shared].reset_index(drop=True)


def paper_numbers() -> pd.DataFrame:
    """The numbers published by Meng et al. (2025), indexed by key.

    Returns:
        `section`, `quantity` and `value`, with `low`, `high` and `se` where the paper gives them.
    """
    return pd.read_csv(data_path("paper.csv"), index_col="key", dtype={"section": str})
