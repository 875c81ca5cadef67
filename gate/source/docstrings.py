"""What the wording of a docstring says about how to judge its function."""

import re

_EXCEPTION = re.compile(r"\b(?:[A-Z]\w*(?:Error|Exception)|StopIteration)\b")
_RAISED_NAME = re.compile(r"\b(?:[Rr]aises?|[Tt]hrows?):?\s+(?:an?\s+)?(?::\w+:)?`*(?:[a-z_]+\.)*([A-Z][a-z]+[A-Z]\w*)")
_RAISES = re.compile(r"\b(rais(e[sd]?|ing)|throws?)\b|\bis an? \W*\w+Error\b", re.IGNORECASE)
_SEVERAL_ANSWERS = re.compile(
    r"\b(return|output|print|find|pick|choose|give|yield)s? (any|some|either|one of|an arbitrary|one such)\b"
    r"|\bany (order|valid|such|one|of (them|these|those))\b|\b(multiple|several|many) (\w+ )?(answers|solutions)\b"
    r"|\border (does not|doesn't) matter|\bunspecified\b|\bno particular order|\barbitrar(ily|y order)\b"
    r"|\b(either|any)( \w+)? (will do|is (fine|acceptable|valid)|may be returned)",
    re.IGNORECASE,
)
_ANY_ORDER = re.compile(
    r"\b(any|some|no (particular|specific|fixed|guaranteed|defined)|arbitrary|unspecified|undefined|random) order"
    r"|\border(ing)?\b[^.]{0,40}\b(not|n't|never) (be )?(matter|guaranteed|specified|defined|preserved|kept|significant"
    r"|important|deterministic|stable|fixed)|\border(ing)?\b[^.]{0,40}\b(unspecified|undefined|arbitrary|var(y|ies)|irrelevant)"
    r"|\bunordered\b|\b(not|n't) (preserve|guarantee|keep)\b[^.]{0,20}\border|\bwhatever order",
    re.IGNORECASE,
)
_ORDER = re.compile(
    r"order|sort|ascend|descend|increas|decreas|revers|rotat|shift|first|last|before|after|swap|posit|index|indic"
    r"|front|\bend\b|\beach\b|alternat|interleav|sequence|smallest to|largest to|left|right",
    re.IGNORECASE,
)
_MARKUP = re.compile(r"\.\. version(added|changed)::|(:\w+)+:(?=`)|`")
_IN_PLACE = re.compile(r"\b(in[- ]place|mutates?)\b", re.IGNORECASE)
_NO_CHANGE = re.compile(
    r"\b(not|never|neither|without|no)\b[^.]{0,40}\b(modif|mutat)|\b(unmodified|untouched|a copy)\b", re.IGNORECASE
)
_NEGATED = re.compile(r"\b(not|never|without|n't|no)\b[^.]{0,40}$", re.IGNORECASE)
_FILLER = frozenset(
    """a an and the this that it its of to for in on with from by is are be as or all some any given
    todo fixme tbd xxx wip docstring description summary documentation here me later implement implemented
    implementation write add missing function method helper utility util internal private main stub placeholder
    wrapper do does done work works thing things stuff something job logic needed right handle handles process
    processes run runs perform performs compute computes calculate calculates get gets return returns result
    results value values data input inputs output outputs item items args arguments param params parameters see
    above below""".split()  # noqa: SIM905
)
_OUTSIDE_WORLD = {
    "does-io": r"\b(reads?|writes?|saves?|loads?|opens?|deletes?|appends?)\b[^.]{0,40}\b(files?|disk|database)\b"
    r"(?! ?(name|size|path|extension))|^(download|upload|fetch|send|print|log|prompt|quer(y|ie))s?\b"
    r"|\b(http|api) (request|call)\b|\bover the network\b",
    "uses-time": r"\bcurrent (time|date|timestamp|year|day)\b|\btoday's\b|\b(from|until|since) (now|today)\b",
    "uses-chance": r"^[^.]*\b(random|randomly|shuffled?)\b(?!-? ?access)",
    "uses-state": r"\benvironment variables?\b",
}


def prose(docstring: str) -> str:
    """The docstring on one line, without its `>>>` examples."""
    return " ".join(re.sub(r"(?ms)^\s*>>>.*?(?=^\s*$|\Z)", " ", docstring).split())


def says_the_same(first: str, second: str) -> bool:
    """Whether two docstrings differ at most in white space and Sphinx markup, such as ``x`` for :class:`x`."""
    return _MARKUP.sub("", first).split() == _MARKUP.sub("", second).split()


def documented_exceptions(docstring: str) -> frozenset[str]:
    text = prose(docstring)
    if not _RAISES.search(text):
        return frozenset()
    return frozenset(_EXCEPTION.findall(text) + _RAISED_NAME.findall(text))


def allows_several_answers(docstring: str) -> bool:
    return bool(_SEVERAL_ANSWERS.search(prose(docstring)))


def allows_any_order(docstring: str) -> bool:
    return bool(_ANY_ORDER.search(prose(docstring)))


def allows_a_choice(docstring: str) -> bool:
    """Whether answers may differ in more than their order."""
    rest = re.sub(r"\barbitrarily (?!chosen|picked|selected)\w+", "", _ANY_ORDER.sub("", prose(docstring)))
    return bool(_SEVERAL_ANSWERS.search(rest))


def speaks_of_order(docstring: str) -> bool:
    return bool(_ORDER.search(prose(docstring)))


def says_in_place(docstring: str) -> bool:
    text = prose(docstring)
    return any(not _NEGATED.search(text[: found.start()]) for found in _IN_PLACE.finditer(text))


def promises_no_change(docstring: str) -> bool:
    return bool(_NO_CHANGE.search(prose(docstring)))


def is_thin(docstring: str, parameters: list[str]) -> bool:
    """Whether nothing is left of the docstring once filler words and the parameters' names are taken out."""
    if ">>>" in docstring or re.search(r"[\d+*%<>=^]| [-/] ", docstring):
        return False
    words = re.findall(r"\w+", docstring.lower())
    named = [word for word in words if word in parameters]
    if "add" in words and len(named) > 1:
        return False
    return all(word in _FILLER or word in parameters for word in words) and len(set(named)) < 2


def outside_world(docstring: str) -> tuple[str, str] | None:
    """A skip reason and the words that show it, if the docstring asks for more than a function of the arguments."""
    for reason, pattern in _OUTSIDE_WORLD.items():
        if found := re.search(pattern, prose(docstring), re.IGNORECASE):
            return reason, found[0][-80:]
    return None
