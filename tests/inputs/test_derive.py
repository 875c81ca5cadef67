"""Inputs can be derived from every value that can be encoded."""

import collections
import dataclasses
import enum
import pathlib

import numpy
from hypothesis import given, settings
from hypothesis import strategies as st

from gate.bodies import picking
from gate.inputs.derive import Deriver
from gate.inputs.habits import as_tree
from gate.inputs.mutate import probes, smaller
from gate.sandbox.guest.encode import Encoder
from gate.sandbox.spelling import spell
from gate.sandbox.values import Value, checked


class Colour(enum.Enum):
    RED = 1


class Rights(enum.Flag):
    READ = 1


@dataclasses.dataclass
class Box:
    content: object


class Plain:
    def __init__(self, content):
        self.content = content


class Name(str):
    pass


class Row(list):
    pass


Pair = collections.namedtuple("Pair", "left right")
KEYS = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(),
    st.sampled_from([400, 5000]).map(lambda digits: -(10**digits)),
    st.sampled_from([Colour.RED, Rights.READ, int, range(3), pathlib.Path("a"), Name("n")]),
    st.floats(),
    st.complex_numbers(),
    st.text(max_size=5),
    st.binary(max_size=3),
    st.fractions(),
    st.decimals(allow_nan=False),
    st.dates(),
    st.times(),
    st.datetimes(timezones=st.none() | st.timezones()),
    st.timedeltas(),
    st.uuids(),
)
ARRAYS = st.lists(st.floats(), max_size=3).map(numpy.array) | st.lists(st.booleans(), max_size=3).map(numpy.array)


def containers(inner):
    lists = st.lists(inner, max_size=3)
    dicts = st.dictionaries(KEYS, inner, max_size=3)
    return st.one_of(
        *(lists.map(kind) for kind in (list, tuple, collections.deque, Row, lambda items: iter(list(items)))),
        *(dicts.map(kind) for kind in (dict, collections.OrderedDict)),
        *(inner.map(kind) for kind in (Box, Plain, lambda value: Pair(value, 1))),
        st.frozensets(KEYS, max_size=3),
    )


VALUES = st.recursive(KEYS | ARRAYS | st.binary(max_size=2).map(bytearray), containers, max_leaves=6).map(
    lambda value: Value.of(Encoder({__name__}).encode(value))
) | st.sampled_from([Value('["expression","lambda x: x"]'), Value('["default",""]')])


@settings(max_examples=120)
@given(st.lists(st.tuples(VALUES, VALUES), min_size=1, max_size=4))
def test_derived_inputs_are_well_formed(calls):
    deriver = Deriver(calls, "Return the sorted, distinct, positive values between two bounds.")
    derived = [*deriver.inputs([3.0, -0.5, "é"]), *deriver.neighbours(calls, [1e11, " "], 30)]
    derived += [deriver.habits.repaired(tree) for call in calls for tree in smaller(as_tree(call))]
    for call in derived:
        assert all(spell(checked(value.tree, is_input=True)) for value in call)
        assert isinstance(deriver.habits.broken_by(call), frozenset)
    assert len(sorted(derived, key=picking.simplicity)) == len(derived)
    assert all(value not in probes(value) for call in calls for value in call)


def test_a_dicts_item_is_never_swapped_for_a_lists_member():
    calls = [(Value.of(tree),) for tree in (["dict", ["tuple", "a", 1]], ["list", 1, 2], ["list", "abc"])]
    derived = [call[0] for call in Deriver(calls, "").inputs([])]
    assert {value.kind for value in map(checked, (value.tree for value in derived))} == {"dict", "list"}
