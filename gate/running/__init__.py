"""Runs programs in the sandbox: turns a case into samples, witnesses and values, and batches their calls."""

from gate.running.calls import Runner, together
from gate.running.examples import ExampleCheck, Miss
from gate.running.loading import load_failure, needs_surroundings, runs_at_import
from gate.running.observation import Observation
from gate.running.programs import MISTYPED, Body, Sample, Vote, Voters, Witness, agree, grouped, weight
from gate.running.routine import Routine, Task
from gate.running.time_limits import SECONDS, Limit
from gate.running.workbench import Workbench, scene_of, texts

__all__ = [
    "MISTYPED",
    "SECONDS",
    "Body",
    "ExampleCheck",
    "Limit",
    "Miss",
    "Observation",
    "Routine",
    "Runner",
    "Sample",
    "Task",
    "Vote",
    "Voters",
    "Witness",
    "Workbench",
    "agree",
    "grouped",
    "load_failure",
    "needs_surroundings",
    "runs_at_import",
    "scene_of",
    "texts",
    "together",
    "weight",
]
