"""`.github/gate.yml`."""

import pytest

from gate.errors import UsageError
from gate.settings import load_settings

BOMB = "a: &a [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"{name}: &{name} [{', '.join(['*' + before] * 9)}]\n" for before, name in zip("abcdefg", "bcdefgh", strict=True)
)


class Saved:
    def __init__(self, data):
        self.data = data.encode() if isinstance(data, str) else data

    def read(self, path):
        return self.data


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_as_people_save_it(encoding, ending):
    text = "fail-on: never\nexclude:\n  - größe/\ninclude:\n".replace("\n", ending)
    settings = load_settings(Saved(text.encode(encoding)), {})
    assert (settings.fail_on, settings.exclude, settings.include) == ("never", ["größe/"], [])


def test_precedence():
    settings = load_settings(
        Saved("model: file\nsamples: 9\nviews: 1"), {"model": "flag", "samples": "", "views": None}
    )
    assert (settings.model, settings.samples, settings.views, settings.fail_on) == ("flag", 9, 1, "refuted")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("fail_on: never", "unknown key fail_on; did you mean fail-on?"),
        ("rules: [{path: a, fail-on: never}]", "unknown key rules.0.path; did you mean paths?"),
        ("fail-on: sometimes", "fail-on: Input should be 'never', 'refuted' or 'unverified'"),
        ("samples: 31", "samples: Input should be less than or equal to 30"),
        ("max-seconds: .nan", "max-seconds"),
        ("base-url: http://127.0.0.1", "base-url is taken from a flag or an action input only"),
        ("sandbox: local", "sandbox is taken from a flag"),
        ("model: a\nmodel: b", "the key model is given twice"),
        ("model: a\n\tviews: 1", "gate.yml:2:"),
        ("- a", "must be a mapping"),
        ("1: 2", "1"),
        ("model: !!python/object/apply:os.getcwd []", "gate.yml:1:"),
        (b"model: \xe9", "line 1 is neither UTF-8 nor UTF-16"),
        (BOMB, "aliases are expanded"),
        ("a: &a [*a]", "nested deeper"),
        ("a: " + "[" * 20_000, "nested deeper"),
        ("#" * 70_000, "larger than the limit"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_settings_are_named(text, message):
    with pytest.raises(UsageError) as caught:
        load_settings(Saved(text), {})
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_choices_in_any_case():
    settings = load_settings(Saved("fail-on: Unverified\nrules: [{fail-on: REFUTED}]"), {"on-error": "Warn "})
    assert (settings.fail_on, settings.rules[0].fail_on, settings.on_error) == ("unverified", "refuted", "warn")


def test_label_that_was_copied_from_a_web_page():
    assert load_settings(Saved("override-label: ship\N{NO-BREAK SPACE}it"), {}).override_label == "ship it"
