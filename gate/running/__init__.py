"""Runs programs in the sandbox: turns a case into samples, witnesses and values, and batches their calls."""

from gate.running.calls import AMPLE_SECONDS, Runner, together
from gate.running.examples import ExampleCheck, Miss
from gate.running.observation import Observation
from gate.running.programs import MISTYPED, Body, Sample, Vote, Voters, Witness, agree, grouped, weight
from gate.running.routine import LONG_SECONDS, Routine, Task
from gate.running.workbench import Workbench, texts

__all__ = [
    "AMPLE_SECONDS",
    "LONG_SECONDS",
    "MISTYPED",
    "Body",
    "ExampleCheck",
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
    "texts",
    "together",
    "weight",
]
