"""Sequential risk time sampling for micro-randomized trials.

The names in `__all__`, here and in the modules `baseline`, `covariates`, `explorable`, `lesson`,
`plots`, `simulation` and `trees`, are the public interface. Everything else may change.
"""

from helpers.audit import audit
from helpers.carryover import Carryover
from helpers.comparison import compare, scores, standard_samplers
from helpers.design import HEARTSTEPS, Design
from helpers.engine import Day, Moment, Sampler
from helpers.errors import InputError
from helpers.evaluation import by_participant, marginal_mean, marginal_means
from helpers.files import data_path
from helpers.forecast import Forecast, fit_forecast, run_lengths
from helpers.gee import GEEResult, fit_gee
from helpers.live import Decision, LiveSampler
from helpers.metrics import hellinger, kl, mad, summarise
from helpers.reading import ReadOptions, read_baseline, read_log, read_steps
from helpers.replay import expected_messages, replay
from helpers.report import score_table
from helpers.samplers import OUS, Constant, Oracle, Rate, SeqRTS
from helpers.storage import deployed, load_design, save_design
from helpers.stratified import Stratified, with_baseline_groups
from helpers.study import Study, load_study, paper_numbers
from helpers.times import decision_times, in_lockout, without_lockout
from helpers.trees import fit_tree
from helpers.tuning import tune
from helpers.writing import write_log

__all__ = [
    "Carryover",
    "Constant",
    "Day",
    "Decision",
    "Design",
    "Forecast",
    "GEEResult",
    "HEARTSTEPS",
    "InputError",
    "LiveSampler",
    "Moment",
    "OUS",
    "Oracle",
    "Rate",
    "ReadOptions",
    "Sampler",
    "SeqRTS",
    "Stratified",
    "Study",
    "audit",
    "by_participant",
    "compare",
    "data_path",
    "decision_times",
    "deployed",
    "expected_messages",
    "fit_forecast",
    "fit_gee",
    "fit_tree",
    "hellinger",
    "in_lockout",
    "kl",
    "load_design",
    "load_study",
    "mad",
    "marginal_mean",
    "marginal_means",
    "paper_numbers",
    "read_baseline",
    "read_log",
    "read_steps",
    "replay",
    "run_lengths",
    "save_design",
    "score_table",
    "scores",
    "standard_samplers",
    "summarise",
    "tune",
    "with_baseline_groups",
    "without_lockout",
    "write_log",
]
