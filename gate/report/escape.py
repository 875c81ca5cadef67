"""Makes hostile text harmless in Markdown, on a terminal and in a runner's log."""

import re
import unicodedata

_UNSEEN = frozenset({"Cc", "Cf", "Cs", "Zl", "Zp"})


def visible(text: str, keep: str = "") -> str:
    """The text with control and invisible characters spelt out, other than those in `keep`."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if char not in keep and unicodedata.category(char) in _UNSEEN else char for char in text
    )


def for_log(text: str) -> str:
    """Text that can neither move a terminal's cursor nor issue a workflow command of either form."""
    return re.sub(r"(?m)^(\s*):(?=:)", r"\1\\:", visible(text, keep="\n\t")).replace("##[", "##\\[")


def _longest_ticks(text: str) -> int:
    return max(map(len, re.findall(r"`+", text)), default=0)


def span(text: str, limit: int = 400) -> str:
    """Inline code, in which GitHub renders no HTML, link, image or mention."""
    shown = visible(text if len(text) <= limit else text[:limit] + "...").strip() or "''"
    ticks = "`" * (_longest_ticks(shown) + 1)
    padding = " " if "`" in shown else ""
    return f"{ticks}{padding}{shown}{padding}{ticks}"


def block(text: str, language: str = "python") -> str:
    """A fenced block that its content cannot close."""
    shown = visible(text.removesuffix("\n"), keep="\n\t")
    fence = "`" * max(3, _longest_ticks(shown) + 1)
    return f"{fence}{language}\n{shown}\n{fence}"


def command_data(text: str) -> str:
    return for_log(text).replace("%", "%25").replace("\n", "%0A")


def command_property(text: str) -> str:
    return command_data(visible(text)).replace(":", "%3A").replace(",", "%2C")
