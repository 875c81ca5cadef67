"""Asks the model about one written body: for rulings and, if it may see the code, for challenges and a mend."""

import ast
from collections.abc import Sequence

from gate.case import Question, Ruling
from gate.errors import ModelError
from gate.result import Counterexample
from gate.sampling import body_prompts, replies, traces
from gate.sampling.budget import Budget
from gate.sampling.model import Model
from gate.sampling.prompts import Brief, Prompt
from gate.sampling.sampler import wait_for
from gate.source.functions import Function
from gate.source.module import joined

MAX_CHALLENGES = 12


class Asker:
    """`helpers` is the code that the body uses, or `None` if no code may be sent."""

    def __init__(self, brief: Brief, helpers: Sequence[str] | None, model: Model, budget: Budget) -> None:
        self._brief = brief
        self._helpers = helpers
        self._model = model
        self._budget = budget

    @property
    def may_send_code(self) -> bool:
        return self._helpers is not None

    def rule(self, known: Sequence[Question], questions: Sequence[Question], draws: int) -> list[Question]:
        """`known`, with each of `questions` in it and ruled on `draws` times. One request rules on them all once."""
        record = {question.key: question for question in (*questions, *known)}
        asked = [record[key] for key in dict.fromkeys(question.key for question in questions)]
        rulings = {(q.key, index): self._stored(q, index) for q in asked for index in range(draws)}
        pending = {}
        for index in range(draws):
            if lacking := [question for question in asked if rulings[question.key, index] is None]:
                pending[index] = lacking, self._model.ask(body_prompts.ruling(self._brief, lacking), index)
        wait_for([future for _, future in pending.values()], self._budget)
        failure = None
        for index, (lacking, future) in pending.items():
            try:
                found = replies.rulings(future.result(), len(lacking))
            except ModelError as error:
                failure = error  # The other replies are paid for; let them reach the cache.
                continue
            for question, ruling in zip(lacking, found, strict=True):
                rulings[question.key, index] = ruling
                self._model.remember(self._alone(question), index, ruling.model_dump_json())
        if failure:
            raise failure
        for question in asked:
            drawn = [rulings[question.key, index] for index in range(draws)]
            record[question.key] = question.model_copy(update={"rulings": drawn + question.rulings[draws:]})
        return list(record.values())

    def _alone(self, question: Question) -> Prompt:
        """The prompt under which a question's rulings are cached, whichever others it was asked with."""
        return body_prompts.ruling(self._brief, [question])

    def _stored(self, question: Question, index: int) -> Ruling | None:
        if index < len(question.rulings):
            return question.rulings[index]
        stored = self._model.recall(self._alone(question), index)
        return replies.stored_ruling(stored) if stored else None

    def challenge(self, function: Function) -> list[str]:
        """Calls, as argument tuples. Nothing else in the reply is read."""
        assert self._helpers is not None
        reply = self._one(body_prompts.challenge(self._brief, function, self._helpers))
        if function.shape == "traced":
            return traces.read(reply.replace("\n", "\n\n"), function, expanded=False)[:MAX_CHALLENGES]
        return replies.inputs(reply, function)[:MAX_CHALLENGES]

    def contrast(self, before: Function, module: str) -> list[str]:
        """Scripts on which the base's version of the function may differ."""
        found = replies.scripts(self._one(body_prompts.contrast(self._brief, before, module, self._helpers)))
        # A group of bare calls is several scripts that lack their blank lines.
        apart = [[line] for group in found if all(isinstance(line, ast.Expr) for line in group) for line in group]
        return [joined(group) for group in (*found, *apart)]

    def mend(self, fault: Counterexample) -> str:
        assert self._helpers is not None
        reply = self._one(body_prompts.mend(self._brief, self._helpers, fault))
        return replies.code(reply, self._brief.function.node.name)

    def review(self) -> bool | None:
        """Whether a plain review blocks the body; `None` if its reply does not say."""
        assert self._helpers is not None
        blocks = replies.json_object(self._one(body_prompts.review(self._brief, self._helpers))).get("block")
        return blocks if isinstance(blocks, bool) else None

    def _one(self, prompt: Prompt) -> str:
        future = self._model.ask(prompt, 0)
        wait_for([future], self._budget)
        if reply := future.result():
            return reply
        raise ModelError(f"the reply to the {prompt.purpose} was empty, refused or cut off", "lost-replies")
