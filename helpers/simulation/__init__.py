"""The simulated trial: behaviour fitted to real steps, and a study built around it."""

from helpers.simulation.behaviour import simulate_steps
from helpers.simulation.trial import time_zone_fault

__all__ = ["simulate_steps", "time_zone_fault"]
