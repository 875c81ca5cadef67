"""What early stopping saves and costs: the real sampler and judge, on a simulated model.

A pool has a share of right samples and of right witnesses. Wrong samples fall into three classes, one of them common,
and a share of the wrong witnesses match one of those classes.
"""

import random
from concurrent.futures import Future
from dataclasses import dataclass, field

from gate.case import FORMAT, Case
from gate.checking import brief_of
from gate.judge import Judge
from gate.sampling.budget import Budget
from gate.sampling.model import Unstored
from gate.sampling.prompts import Prompt
from gate.sampling.sampler import Sampler
from gate.sandbox.local import LocalBackend
from gate.sandbox.pool import Pool
from gate.settings import Settings
from gate.source.project import Project, Texts
from tests.support.model import offset

POOLS = 1000
EASY_POOLS = 200
STUB, SCRIPT = offset("plus", 3)
SETTINGS = Settings(views=1)


@dataclass
class Simulated(Unstored):
    seed: int
    right_samples: float
    right_witnesses: float
    matching: float
    asked: set[tuple[str, int]] = field(default_factory=set)

    def ask(self, prompt: Prompt, index: int) -> Future[str]:
        self.asked.add((prompt.purpose, index))
        dice = random.Random(f"{self.seed} {prompt.purpose} {index}")
        mistake = dice.choices((4, 5, 6), (6, 3, 1))[0]
        reply = SCRIPT[prompt.purpose][0]
        if prompt.purpose == "candidate" and dice.random() >= self.right_samples:
            reply = reply.replace("+ 3", f"+ {mistake}")
        elif prompt.purpose == "solve_for_n" and dice.random() >= self.right_witnesses:
            reply = reply.replace("- 3", f"- {mistake if dice.random() < self.matching else 0}")
        future: Future[str] = Future()
        future.set_result(reply)
        return future


def outcome(judge: Judge, empty: Case, model: Simulated, *, early: bool) -> tuple[str, int]:
    """`right`, `wrong` or `none`, and the number of requests."""
    model.asked.clear()
    sampler = Sampler(brief_of(judge.bench.function, Project(Texts({}))), model, SETTINGS, Budget(SETTINGS))
    case = empty if early else sampler.everything(empty)
    finding = judge.decide(case)
    while early and not finding.settled and (grown := sampler.more(case, finding)):
        case, finding = grown, judge.decide(grown)
    code = finding.result.code
    return "none" if code is None else "right" if "n + 3" in code else "wrong", len(model.asked)


def main() -> None:
    dice = random.Random(0)
    families = {
        "easy": [Simulated(seed, 0.9, 0.9, dice.random() / 2) for seed in range(EASY_POOLS)],
        "every difficulty": [Simulated(seed, dice.random(), dice.random(), dice.random() / 2) for seed in range(POOLS)],
    }
    empty = Case(format=FORMAT, id="plus", source=STUB, function="plus")
    with Pool(LocalBackend) as pool:
        judge = Judge(empty, pool)
        for name, models in families.items():
            for early in (True, False):
                kinds, requests = zip(*(outcome(judge, empty, model, early=early) for model in models), strict=True)
                shares = ", ".join(
                    f"{kinds.count(kind) / len(kinds):.1%} {kind}" for kind in ("right", "wrong", "none")
                )
                print(f"{name}, {'early' if early else 'fixed'}: {sum(requests) / len(kinds):.1f} requests; {shares}")


if __name__ == "__main__":
    main()
