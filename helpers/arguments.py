"""The commands and flags of `seqrts`."""

from argparse import ArgumentParser, ArgumentTypeError

from helpers.design import HEARTSTEPS
from helpers.storage import named_samplers

DESIGN_FLAGS = {
    "target": "messages wanted in a day",
    "blocks": "blocks in a day",
    "block_length": "five-minute decision times in a block",
    "lower": "smallest probability at a risk time",
    "upper": "largest probability at a risk time",
    "lockout_minutes": "shortest time between messages",
    "sedentary_steps": "sedentary means fewer steps than this...",
    "sedentary_minutes": "...in this many minutes",
    "active_steps": "recently active means more steps than this...",
    "active_minutes": "...in this many minutes",
}


def _column(text: str) -> tuple[str, str]:
    ours, _, theirs = text.partition("=")
    if not ours or not theirs:
        raise ArgumentTypeError(f"{text!r} should look like steps=HEADER")
    return ours.strip(), theirs


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def parser() -> ArgumentParser:
    """The parser, whose `command` is the name of a function in `cli`."""
    top = ArgumentParser(prog="seqrts", description="Sequential risk time sampling.")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, does: str) -> ArgumentParser:
        return commands.add_parser(name, help=does, description=does, allow_abbrev=False)

    book = command("book", "Run every chapter and write the website.")
    book.add_argument("--data", metavar="PATH", help="steps or a log (default: the bundled trial)")
    book.add_argument("--out", metavar="DIR", default="_build/html", help="default: %(default)s")
    book.add_argument("--only", metavar="PAGE", action="append", help="preview this page alone")
    student = command("student", "Write the notebooks with their solutions blanked.")
    student.add_argument("--out", metavar="DIR", default="_student", help="default: %(default)s")
    replay = command("replay", "Run a sampler over step counts and write a decision log.")
    evaluate = command("evaluate", "Print a log's Table 1, its participants and any warnings.")
    tune = command("tune", "Fit and tune a sampler, and write its design as JSON.")
    compare = command("compare", "Print the cross-validated scores of every sampler.")

    evaluate.add_argument("path", metavar="LOG", help="a decision log: a file or a folder")
    for sub in (replay, tune, compare):
        sub.add_argument("path", metavar="STEPS", help="steps, or a log: a file or a folder")
        sub.add_argument("--seed", metavar="N", type=_seed, default=0, help="default: 0")
    either = replay.add_mutually_exclusive_group()
    either.add_argument("--sampler", choices=named_samplers(), help="default: deployed")
    either.add_argument("--design", metavar="FILE", help="a tuned sampler, from seqrts tune")
    replay.add_argument("--out", metavar="LOG", required=True, help="a .csv or .parquet file")
    tune.add_argument("--sampler", choices=named_samplers(), required=True)
    tune.add_argument("--out", metavar="FILE", required=True, help="the design to write")
    compare.add_argument("--replicates", metavar="N", type=int, default=200, help="default: 200")
    for sub in (evaluate, compare):
        sub.add_argument("--json", action="store_true", help="print JSON instead of tables")
    for sub in (book, replay, tune, compare):
        sub.add_argument("--baseline", metavar="FILE", help="covariates, a row per participant")
    for sub in (evaluate, tune, compare):
        rules = sub.add_argument_group("the trial's design")
        rules.add_argument("--design", metavar="FILE", help="start from this file's design")
        for name, meaning in DESIGN_FLAGS.items():
            usual = getattr(HEARTSTEPS, name)
            flag, text = "--" + name.replace("_", "-"), f"{meaning} (HeartSteps: {usual})"
            rules.add_argument(flag, metavar="N", type=type(usual), help=text)
    for sub in (book, replay, evaluate, tune, compare):
        add = sub.add_argument_group("reading files").add_argument
        add("--column", metavar="NAME=HEADER", type=_column, action="append", help="steps=count")
        add("--date-order", choices=["dmy", "mdy", "ymd"], help="for dates such as 01/02/2024")
        add("--encoding", metavar="NAME", help="a code page, such as cp1252")
        add("--sheet", metavar="NAME", help="the sheet of a workbook")
        add("--day-start", metavar="HH:MM", help="the first decision time (HeartSteps: 09:00)")
        if sub is not evaluate:
            add("--missing-minutes", choices=["zero", "no-record"], help="a minute without a row")
    return top
