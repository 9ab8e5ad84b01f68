"""The `seqrts` command. Results go to standard output, and all else to standard error."""

import json
import logging
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from helpers import comparison, tuning
from helpers.arguments import DESIGN_FLAGS, parser
from helpers.design import HEARTSTEPS, Design
from helpers.errors import InputError
from helpers.files import data_path
from helpers.reading import ReadOptions, read_baseline, read_data, read_log, read_steps
from helpers.replay import replay as replay_once
from helpers.report import comparison_report, evaluation_report
from helpers.storage import deployed, load_design, named_samplers, save_design
from helpers.stratified import with_baseline_groups
from helpers.study import load_study, match_baseline
from helpers.times import decision_times, without_lockout
from helpers.writing import write_log

logger = logging.getLogger("helpers")


def _options(args: Namespace) -> ReadOptions:
    named = {name: getattr(args, name) for name in ("date_order", "encoding", "sheet")}
    return ReadOptions(columns=dict(args.column or ()), **named)


def _design(args: Namespace) -> Design:
    """The design file's rules, or HeartSteps', with any flags laid over them."""
    flags = {name: getattr(args, name, None) for name in ("day_start", *DESIGN_FLAGS)}
    base = load_design(args.design).design if args.design else HEARTSTEPS
    return replace(base, **{name: value for name, value in flags.items() if value is not None})


def _times(args: Namespace, design: Design) -> pd.DataFrame:
    data = read_data(args.path, _options(args), design=design)
    if "probability" in data:
        logger.info("%s is a log, so its own messages and lockouts are set aside.", args.path)
        times = without_lockout(data, design)
    else:
        times = decision_times(data, design, missing_minutes=args.missing_minutes)
    if args.command != "replay" and not (times["sedentary"] & times["available"]).any():
        raise InputError(f"{args.path}: there is no risk time. Check the steps and --day-start.")
    if args.baseline:
        baseline = read_baseline(args.baseline, _options(args))
        times = with_baseline_groups(times, match_baseline(baseline, times, args.baseline))
    return times


def _earlier_study(design: Design) -> pd.DataFrame:
    logger.info("Fitting and tuning use the bundled earlier study, which is simulated.")
    steps = read_steps(data_path("earlier_study.parquet"))
    logger.disabled = True  # a note on this file's gaps would be taken for one on the user's
    try:
        return decision_times(steps, replace(design, day_start=HEARTSTEPS.day_start))
    finally:
        logger.disabled = False


def _spare_inputs(args: Namespace) -> None:
    for given in filter(None, (args.path, args.baseline)):
        if Path(args.out).resolve() == Path(given).resolve():
            raise InputError(f"{args.out}: --out would replace an input. Choose another name.")


def book(args: Namespace) -> None:
    from helpers.site import build_book  # here, as no other command needs Sphinx

    paths = {"data": args.data, "baseline": args.baseline}
    inputs = {name: Path(os.path.abspath(path)) for name, path in paths.items() if path}
    names = ("day_start", "missing_minutes", "date_order", "encoding", "sheet")
    given = {**inputs, **{name: getattr(args, name) for name in names}}
    given["columns"] = args.column and json.dumps(dict(args.column))
    settings = {f"SEQRTS_{name.upper()}": str(value) for name, value in given.items() if value}
    load_study(settings)  # bad input stops here, with one message, and not in thirty notebooks
    build_book(
        Path(args.out), environment=settings, inputs=[*inputs.values()], only=args.only or ()
    )


def student(args: Namespace) -> None:
    from helpers.site import write_student_copy

    write_student_copy(Path(args.out))


def replay(args: Namespace) -> None:
    _spare_inputs(args)
    design = _design(args)
    times = _times(args, design)
    if args.design:
        sampler = replace(load_design(args.design), design=design)
    elif args.sampler in (None, "deployed"):
        sampler = deployed(design)
    else:
        sampler = tuning.tune(named_samplers(design)[args.sampler], _earlier_study(design))
    log = replay_once(times, sampler, seed=args.seed)
    write_log(log, args.out)
    logger.info(
        f"Wrote {args.out}: {len(log):,} decision times, {log['treated'].sum():,} messages."
    )


def evaluate(args: Namespace) -> None:
    design = _design(args)
    print(evaluation_report(read_log(args.path, _options(args), design=design), design, args.json))


def tune(args: Namespace) -> None:
    _spare_inputs(args)
    design = _design(args)
    times, sampler = _times(args, design), named_samplers(design)[args.sampler]
    with tqdm(desc="Tuning", unit=" budgets", leave=False) as bar:
        sampler = tuning.tune(sampler, times, seed=args.seed, progress=bar.update)
    save_design(sampler, args.out)
    outcome = f"tuned budget {sampler.budget:.3f}" if sampler.tunable else "no budget to tune"
    logger.info("Wrote %s: %s, %s.", args.out, args.sampler, outcome)


def compare(args: Namespace) -> None:
    design = _design(args)
    times, training = _times(args, design), None
    size = times.loc[times["available"], "participant"].nunique()
    if size == 1:
        logger.info("One participant allows no cross-validation and no intervals.")
        training = _earlier_study(design)
    samplers = comparison.standard_samplers(design)
    runs = {"replicates": args.replicates, "seed": args.seed}
    people = comparison.compare(times, samplers, training=training, **runs)
    settings = {"participants": size, "folds": min(5, size), "target": design.target, **runs}
    print(comparison_report(people, settings, args.json))


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. Bad input gives one message and status 2."""
    args = parser().parse_args(argv)
    commands = {run.__name__: run for run in (book, student, replay, evaluate, tune, compare)}
    if hasattr(sys.stdout, "reconfigure"):  # an id may not fit a Windows console's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    notes = logging.StreamHandler()
    logger.addHandler(notes)
    logger.setLevel(logging.INFO)
    try:
        commands[args.command](args)
        sys.stdout.flush()
    except InputError as error:
        print(f"seqrts: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:  # as when piped into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    finally:
        logger.removeHandler(notes)
    return 0
