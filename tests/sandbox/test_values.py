"""Values cross the sandbox intact and compare as their users expect."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gate.inputs.mutate import probes, smaller
from gate.sandbox.guest import trees
from gate.sandbox.guest.decode import Decoder
from gate.sandbox.guest.encode import Encoder
from gate.sandbox.guest.sets import describe, plain_key
from gate.sandbox.job import Job, Program, Scene
from gate.sandbox.outcome import DIED, Kind, read_outcome
from gate.sandbox.spelling import spell
from gate.sandbox.values import Value, alike, checked, same
from tests.support.cases import call

MODULE = """
import collections, dataclasses, decimal, enum, fractions, pathlib, typing, uuid, numpy, pydantic
from collections import Counter, deque
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from uuid import UUID
class Colour(enum.Enum):
    RED = 1
    BLUE = 2
class Rights(enum.Flag):
    READ = 1
    WRITE = 2
@dataclasses.dataclass
class Item:
    n: int
    note: str = dataclasses.field(default="", compare=False)
    def __post_init__(self):
        if self.n < 0:
            raise ValueError
class Pair(typing.NamedTuple):
    a: int
    b: int
class User(pydantic.BaseModel):
    name: str
    tags: list[int] = []
class Plain:
    __slots__ = ("x",)
    def __init__(self, x):
        self.x = x
def f(x):
    return x
"""


def crossed(sandbox, *expressions):
    return list(call(sandbox, MODULE, f"([{', '.join(expressions)}],)")[0].value.members())


def test_round_trip_and_spelling(local):
    expressions = [
        *("{3, 1}", "frozenset('ab')", "{'b': 1, 'a': (2,)}", "b'\\0\\xff'", "bytearray(b'x')", "-10**5000", "2j"),
        *("float('nan')", "float('-inf')", "Decimal('1.10')", "fractions.Fraction(1, 3)", "range(1, 9, 2)"),
        *("date(2024, 2, 29)", "time(1, 2)", "timedelta(-1, 5)", "uuid.UUID(int=7)", "'\\ud800é'"),
        *("datetime(2024, 1, 1, tzinfo=timezone(timedelta(hours=2)))", "pathlib.Path('a/b')", "Colour.RED"),
        *("Rights.READ | Rights.WRITE", "Item(1, 'x')", "Pair(1, 2)", "User(name='a', tags=[1])", "Plain([1])"),
        *("numpy.arange(6.0).reshape(2, 3)", "collections.Counter('aab')", "collections.deque([1])", "iter([1, 2])"),
    ]
    values = crossed(local, *expressions)
    assert len(set(values)) == len(expressions)
    assert crossed(local, *map(spell, values)) == values


def test_comparisons(local):
    equal = [
        ("{'a': 1, 'b': 2}", "{'b': 2, 'a': 1}"),
        ("{1, 2}", "frozenset([2, 1])"),
        ("0.1 + 0.2", "0.3"),
        ("{0.1 + 0.2: [2]}", "{0.3: [2.0]}"),
        ("-0.0", "1e-14"),
        ("[float('nan')]", "[float('nan')]"),
        ("Decimal('1.10')", "Decimal('1.1')"),
        ("Pair(1, 2)", "(1, 2)"),
        ("Item(1, 'x')", "Item(1, 'y')"),
        ("collections.Counter('a')", "{'a': 1}"),
        ("numpy.int64(3)", "3"),
        ("numpy.array([0.1 + 0.2])", "numpy.array([0.3])"),
        (
            "datetime(2024, 1, 1, 2, tzinfo=timezone(timedelta(hours=2)))",
            "datetime(2024, 1, 1, tzinfo=timezone.utc)",
        ),
    ]
    different = [
        ("True", "1"),
        ("[False]", "[0]"),
        ("[1]", "(1,)"),
        ("10**30", "10**30 + 1"),
        ("1.0", "1.00001"),
        ("float('inf')", "1e308"),
        ("float('nan')", "0.0"),
        ("Colour.RED", "1"),
        ("b'a'", "'a'"),
        ("Decimal('0.1' + '0' * 40 + '1')", "Decimal('0.1')"),
        ("User(name='a')", "User(name='b')"),
        ("numpy.zeros((2, 1))", "numpy.zeros((1, 2))"),
    ]
    values = iter(crossed(local, *(text for pair in equal + different for text in pair)))
    assert {pair: same(next(values), next(values)) for pair in equal + different} == {
        **dict.fromkeys(equal, True),
        **dict.fromkeys(different, False),
    }


def test_lazy_groups_and_endless_iterators(local):
    (grouped,) = crossed(local, "__import__('itertools').groupby('aab')")
    endless = call(local, "def f():\n    while True:\n        yield int")[0]
    assert spell(grouped) == "iter([('a', iter(['a', 'a'])), ('b', iter(['b']))])"
    assert spell(endless.value).endswith("int, int, ...])")


@pytest.mark.parametrize(("count", "kind"), [(10_000, "iterator"), (10_001, "endless")])
def test_iterator_is_endless_past_its_limit(count, kind):
    assert Encoder(()).encode(iter(range(count)))[0] == kind


def test_item_of_a_long_iterator_is_read_before_the_next_changes_it():
    def items():
        yield from range(500)
        shared = [1]
        yield shared
        shared.append(2)
        yield 7

    assert Encoder(()).encode(items())[-3:] == [499, ["list", 1], 7]


def test_large_set_that_was_seen_before_is_described_alike_and_no_other_is():
    encode, numbers = Encoder(()).encode, list(range(100))
    assert describe(numbers, True, encode) == describe(list(numbers), True, encode)
    assert describe(numbers, False, encode)[1] is False
    assert "true" in describe([0, True, *numbers[2:]], True, encode)[3].split()


def test_long_iterator_keeps_every_item(local):
    items = "[*range(300), 'a', *range(300), 0.5]"
    lazy, whole = (call(local, f"def f():\n    return {text}")[0].value for text in (f"iter({items})", items))
    assert lazy.members() == whole.members()


@pytest.mark.parametrize("member", ["n", "str(n)", "f'{n} {n}' * 5", "(n, [n])"])
def test_large_set_holds_its_members_and_no_others(local, member):
    program = Program(Scene(), f"def f():\n    return [{member} for n in range(100, 9000, 2)]", "f", "set")
    answers = read_outcome(local.submit(Job(program, [()], 5)).result().lines[1], "set").answers
    found = call(local, f"def f(n):\n    return {member}", "(5000,)", "(8998,)", "(5001,)", "(50,)")
    assert answers.digests
    assert [outcome.value in answers for outcome in found] == [True, True, False, False]


def test_changed_dataclass_still_meets_its_own_checks(local):
    (item,) = crossed(local, "Item(0)")
    namespace = {"__name__": __name__}
    exec(MODULE, namespace)  # This test's own code.
    globals()["Item"] = namespace["Item"]
    tree = json.loads(item.replace("subject:", f"{__name__}:"))
    assert Decoder({}, ()).decode(tree).n == 0
    with pytest.raises(ValueError):
        Decoder({}, ()).decode([*tree[:3], -1, ""])


@pytest.mark.parametrize(
    "tree",
    [
        ["record", "subprocess:Popen", ["args"], "x"],
        ["object", "subprocess:Popen", []],
        ["subclass", "builtins:eval", "1"],
    ],
)
def test_tree_cannot_name_code(tree):
    with pytest.raises(TypeError):
        Decoder({}, ()).decode(tree)


@pytest.mark.parametrize("line", [b'["shown",""]', b'["set",true,[1],""]'])
def test_result_of_another_mode_is_a_crash(line):
    assert read_outcome(line, "value") is DIED


def test_result_cannot_hold_an_expression():
    line = b'["value",["list",["expression","print(1)"]],false]'
    assert read_outcome(line) is DIED
    assert read_outcome(line, "inputs").kind is Kind.VALUE


SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text() | st.binary() | st.fractions()
) | (st.decimals(allow_nan=False) | st.dates() | st.datetimes() | st.timedeltas() | st.uuids())
VALUES = st.recursive(
    SCALARS,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.frozensets(SCALARS) | st.dictionaries(SCALARS, inner),
    max_leaves=12,
)
WORDS = st.sampled_from(
    sorted(trees.ATOMS | trees.COLLECTIONS | trees.RECORDS | {"enum", "array", "subclass", "1", "<i8"})
)
TREES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | WORDS,
    lambda inner: (
        st.lists(inner, max_size=3) | st.builds(lambda tag, rest: [tag, *rest], WORDS, st.lists(inner, max_size=4))
    ),
)


@given(VALUES)
def test_any_value_survives_encoding(value):
    crossed_value = checked(json.loads(trees.dump(Encoder(()).encode(value))))
    assert Decoder({}, ()).decode(crossed_value.tree) == value
    assert same(crossed_value, Value(crossed_value))


@given(VALUES)
def test_probes_differ_and_changes_stay_well_formed(value):
    encoded = Value.of(Encoder(()).encode(value))
    for probe in probes(encoded):
        assert not alike(checked(probe.tree), encoded)
    for tree in smaller(encoded.tree):
        assert checked(tree) != encoded


@given(TREES, TREES)
def test_any_tree_is_refused_or_usable(first, second):
    outcomes = [read_outcome(json.dumps(["value", tree, False]).encode()) for tree in (first, second)]
    values = [outcome.value for outcome in outcomes if outcome is not DIED]
    for value in values:
        assert spell(value) and value.mark
        assert all(alike(value, other) or not same(value, other) for other in values)
        assert value not in probes(value)


PLAIN_SCALARS = st.none() | st.booleans() | st.integers(-(2**62), 2**62) | st.text(max_size=4)


@given(
    st.recursive(
        PLAIN_SCALARS, lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(PLAIN_SCALARS, inner)
    )
)
def test_quick_key_of_a_plain_value_is_its_key(value):
    assert plain_key(value) == checked(Encoder(()).encode(value)).key
