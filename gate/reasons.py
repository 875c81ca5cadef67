"""Every reason that a verdict can have: its stable slug, what it means and what to do about it."""

from typing import NamedTuple


class Reason(NamedTuple):
    verdict: str
    meaning: str
    remedy: str = ""


_EXAMPLE = "Add a `>>>` example for the call, or say in the docstring what it returns."
_PURE_PART = "Move the computation into a function of its arguments."
_RERUN = "Run again; samples already paid for are in the cache."

REASONS = {
    "witnesses-agree": Reason("selected, corroborated", "Independent witnesses agree with this code."),
    "contradicts-witnesses": Reason(
        "refuted",
        "On a valid input the body contradicts witnesses that another implementation agrees with.",
        "Fix the body, or the docstring if that is what is wrong.",
    ),
    "contradicts-docstring": Reason(
        "refuted",
        "On a valid input the body does what its docstring rules out, by all of three blind rulings.",
        "Fix the body, or the docstring if that is what is wrong.",
    ),
    "changes-argument": Reason(
        "refuted", "The body leaves an argument otherwise than its docstring says.", "Fix the body or the docstring."
    ),
    "never-ends": Reason(
        "refuted",
        "The body does not finish on a small input that the samples answer at once.",
        "Fix the loop or the recursion.",
    ),
    "fails-example": Reason(
        "refuted", "The body fails a `>>>` example of its own docstring.", "Fix the body or the example."
    ),
    "missing-exception": Reason(
        "refuted", "The body does not raise an exception that its docstring promises.", "Raise it, or drop the promise."
    ),
    "older-fault": Reason(
        "refuted",
        "The body is wrong on this call, and was before this change, so `fail-on: refuted` does not block it.",
        "Fix the body or the docstring when you can.",
    ),
    "no-agreement": Reason(
        "abstained",
        "No implementation agrees with the witnesses.",
        "Make the docstring more exact, split the function, or use a stronger model.",
    ),
    "conflict": Reason("abstained", "Witnesses support implementations that differ.", _EXAMPLE),
    "samples-split": Reason("abstained", "The samples differ on a call that the witnesses do not settle.", _EXAMPLE),
    "rulings-unclear": Reason(
        "abstained", "The body differs from the samples, and the rulings on that do not all say the same.", _EXAMPLE
    ),
    "rulings-vetoed": Reason("abstained", "The rulings go against the body, but witnesses bear it out.", _EXAMPLE),
    "newly-fails": Reason(
        "abstained",
        "The body now fails by accident on a call that it used to answer. The docstring does not settle that call.",
        "If the call is a mistake, refuse it with a `raise`. Otherwise restore the result.",
    ),
    "no-rulings": Reason(
        "abstained",
        "The case file lacks the rulings on a call where the body differs from the samples.",
        "Run `gate check`.",
    ),
    "unreached-code": Reason(
        "abstained",
        "The witnesses agree with the body, but no checked call reached a part of it.",
        "Add a `>>>` example that reaches it, or remove it if nothing can.",
    ),
    "argument-unclear": Reason(
        "abstained", "The body changes an argument, and the docstring seems to say that it does not.", "Work on a copy."
    ),
    "lone-witness": Reason("abstained", "Only one witness agrees, and one is not enough.", "Allow more `samples`."),
    "no-witnesses": Reason("abstained", "There is no usable witness.", "Use a stronger `witness-model`."),
    "echo-witnesses": Reason(
        "abstained",
        "Most witnesses search with their own copy of the function, so they share its mistakes.",
        "Use a stronger `witness-model`, or review by hand.",
    ),
    "blind-witnesses": Reason(
        "abstained",
        "The witnesses that agree would accept a different result too.",
        "If several results are valid, say so in the docstring.",
    ),
    "thin-evidence": Reason(
        "abstained",
        "The witnesses could list only a part of the answers, which leaves a third or more of the checks open.",
        "Bound the inputs in the docstring.",
    ),
    "predicate": Reason(
        "abstained",
        "The witnesses' accepted inputs and near misses agree with no implementation of this yes-or-no function.",
        "Make the docstring more exact, or have a helper return the evidence (the match, the divisor).",
    ),
    "optimisation": Reason(
        "abstained",
        "No witness could show that a result is the best one without solving the problem again.",
        "Test it against brute force on small inputs.",
    ),
    "no-samples": Reason("abstained", "No sampled implementation runs.", "Check the model with `gate doctor`."),
    "no-inputs": Reason(
        "abstained", "The model gave no usable test input.", "Annotate the parameters, or add examples."
    ),
    "invalid-inputs": Reason(
        "abstained", "The samples reject a third or more of the test inputs.", "Say which inputs are allowed."
    ),
    "weak-inputs": Reason(
        "abstained",
        "Every confirmed input gives the same result, or is left as it was.",
        "Add `>>>` examples with other results.",
    ),
    "examples-unmet": Reason("abstained", "No sample meets the docstring's examples.", "Check the examples."),
    "example-unclear": Reason(
        "abstained", "The body does not get through an example, and the sandbox may be the cause.", "Run the doctest."
    ),
    "unsafe-samples": Reason("abstained", "The samples do I/O or depend on time, chance or outside state.", _PURE_PART),
    "unrepeatable": Reason("abstained", "The same call gave different results.", _PURE_PART),
    "too-slow": Reason("abstained", "The code ran out of time, which refutes nothing.", "Look for an endless loop."),
    "sandbox-limit": Reason(
        "abstained",
        "What the body did may come from something that the sandbox lacks.",
        "If that is a package, declare it, or set `requirements` or `image`.",
    ),
    "open-input": Reason(
        "abstained", "The body differs from the samples on an input that the docstring may not allow.", _EXAMPLE
    ),
    "several-answers": Reason(
        "abstained",
        "The body differs from the samples, but the docstring seems to allow several answers.",
        "Say which answer, or which order, is meant.",
    ),
    "outvoted": Reason(
        "abstained", "The body differs from the samples, and the evidence does not settle which is right.", _EXAMPLE
    ),
    "type-differs": Reason(
        "abstained",
        "The body's result differs from the samples' or from the annotation only in type or in late decimals.",
        "Return the annotated type, or annotate the one returned.",
    ),
    "exception-unclear": Reason(
        "abstained",
        "The body and the samples differ on whether a call raises a documented exception.",
        "Add a `>>>` example for the call.",
    ),
    "no-docstring": Reason("skipped", "The function has no docstring to check against.", "Document it."),
    "docstring-removed": Reason("skipped", "This change removes the function's docstring.", "Restore it."),
    "thin-docstring": Reason("skipped", "The docstring is too thin to specify anything.", "Say what is returned."),
    "skip-comment": Reason("skipped", "A `# gate: skip` comment exempts the function."),
    "interface": Reason("skipped", "A protocol member, abstract method or overload has no body to check."),
    "does-io": Reason("skipped", "The function does I/O.", _PURE_PART),
    "uses-time": Reason("skipped", "The function depends on the clock.", "Take the time as a parameter."),
    "uses-chance": Reason("skipped", "The function depends on chance.", _PURE_PART),
    "uses-state": Reason("skipped", "The function depends on state outside its arguments.", _PURE_PART),
    "decorated": Reason("skipped", "A decorator turns the function into a command, a task or the like.", _PURE_PART),
    "redefined": Reason("skipped", "The name is bound more than once, so this may not be the code that runs."),
    "returns-function": Reason("skipped", "The result is a function, and functions cannot be compared."),
    "no-parameters": Reason("skipped", "The function has no input to invert."),
    "no-result": Reason(
        "skipped", "The function gives no result.", 'If it changes an argument, say "in place" in the docstring.'
    ),
    "not-required": Reason(
        "skipped",
        "The check could not be made, and for this kind of function that is no error.",
        "Mend what the message names, such as the key.",
    ),
    "no-change-seen": Reason(
        "skipped", "The function uses something that changed, but was not seen to behave otherwise."
    ),
    "more-callers": Reason("skipped", "More functions use what changed than were checked.", "Raise `max-callers`."),
    "missing-dependency": Reason(
        "skipped",
        "The module imports a package that the sandbox lacks.",
        "Declare it among the project's dependencies, or set `requirements` or `image`.",
    ),
    "import-failed": Reason(
        "skipped", "The module does not import in the sandbox.", "Keep files and the network out of import time."
    ),
    "never-parsed": Reason("skipped", "The file is a template, or did not parse before this change either."),
    "not-a-file": Reason("skipped", "The path is a symbolic link or a submodule, and holds no code of its own."),
    "too-large": Reason("skipped, error", "The code is past one of gate's size limits.", "Split it, or `exclude` it."),
    "syntax-error": Reason("error", "The file does not parse.", "Fix it, or `exclude` it."),
    "unreadable": Reason("error", "The file cannot be read.", "Check that it is a regular file, or `exclude` it."),
    "bad-case": Reason("error", "The case file is malformed.", "Mend the key that the message names."),
    "bad-settings": Reason(
        "error", "The settings or the action's inputs cannot be used.", "Mend what the message names."
    ),
    "incomplete": Reason("error", "A part of the change was not seen.", "Split the pull request."),
    "missing-shard": Reason("error", "A shard left no results for this commit.", "Run that shard again."),
    "head-moved": Reason("error", "The pull request has a newer commit.", "See that commit's run."),
    "no-key": Reason(
        "error",
        "There is no API key. Forks and Dependabot do not get the repository's secrets.",
        "Set the `api-key` input or `OPENAI_API_KEY`.",
    ),
    "bad-key": Reason("error", "The model's server refused the key.", "Check the key and `base-url`."),
    "no-credit": Reason("error", "The account's quota or credit is spent.", "Mend the billing, then run again."),
    "model-failed": Reason("error", "The model's server failed or refused the request.", _RERUN),
    "lost-replies": Reason(
        "error", "Most replies, or one that the verdict needs, were empty, refused or cut off.", "Raise `reply-tokens`."
    ),
    "over-budget": Reason("error", "The run reached its cap on tokens, time or functions.", "Raise the cap, or shard."),
    "sandbox-failed": Reason("error", "The sandbox failed.", "Run `gate doctor`."),
    "github-failed": Reason("error", "GitHub refused a request or did not answer.", _RERUN),
    "internal-error": Reason("error", "gate has a bug.", "Report it, with the output of `--verbose`."),
}
