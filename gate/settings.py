"""Settings: flags or action inputs first, then `.github/gate.yml`, then the defaults here."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import yaml
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from gate import limits
from gate.case import describe
from gate.errors import SettingsError, UsageError
from gate.files import decode_text
from gate.source.project import Files

PATH = ".github/gate.yml"
FailOn = Literal["never", "refuted", "unverified"]
_ANY_CASE = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Patterns = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
# A file in a checkout must not be able to send the key elsewhere or to weaken the sandbox.
_NOT_IN_FILE = ("api-key", "base-url", "sandbox")


def _plain_spaces(text: str) -> str:
    """Text that is copied from a web page can hold no-break spaces."""
    return " ".join(text.split())


class _Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, alias_generator=lambda name: name.replace("_", "-")
    )


class Rule(_Section):
    """A stricter policy for the functions that match both lists; an empty list matches all."""

    paths: Patterns = []
    authors: Patterns = []
    fail_on: Annotated[FailOn, _ANY_CASE]


class Prices(_Section):
    """For a million tokens."""

    input: float = Field(ge=0)
    output: float = Field(ge=0)


class Settings(_Section):
    fail_on: Annotated[FailOn, _ANY_CASE] = "refuted"
    on_error: Annotated[Literal["fail", "warn"], _ANY_CASE] = "fail"
    include: Patterns = []
    exclude: Patterns = []
    check_tests: bool = False
    rules: list[Rule] = []
    allow_unchanged: bool = False
    override_label: Annotated[str, AfterValidator(_plain_spaces)] = "gate-override"

    model: str = Field(default="gpt-6.2-sol", min_length=1)
    witness_model: str | None = None
    send_code: bool = False
    samples: int = Field(default=30, ge=2, le=30)
    views: int = Field(default=3, ge=1, le=8)
    concurrency: int = Field(default=64, ge=1, le=256)
    reply_tokens: int = Field(default=16_000, ge=1)
    token_parameter: Annotated[Literal["auto", "max_tokens", "max_completion_tokens"], _ANY_CASE] = "auto"
    request_seconds: float = Field(default=300, gt=0, le=86_400)

    max_functions: int = Field(default=200, ge=1)
    max_callers: int = Field(default=10, ge=0)
    max_tokens: int | None = Field(default=None, ge=1)
    max_seconds: float = Field(default=3000, gt=0, le=604_800)
    prices: Prices | None = None

    image: str | None = None
    requirements: str | None = None


@dataclass(frozen=True)
class Endpoint:
    """The model's server. It comes from flags, inputs or the environment, never from a file."""

    base_url: str | None = None
    api_key: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, base_url: str | None, api_key: str | None, environment: Mapping[str, str]) -> "Endpoint":
        url = (base_url or environment.get("OPENAI_BASE_URL", "")).strip()
        key = (api_key or environment.get("OPENAI_API_KEY", "")).strip()
        if url and not url.startswith(("http://", "https://")):
            raise UsageError("base-url must start with http:// or https://")
        if not (key.isascii() and key.isprintable()):
            raise UsageError("the API key holds a character that no key has; copy it again")
        return cls(url or None, key or None)


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, and a document that is too deep or too large once its aliases are expanded."""

    def construct_document(self, node: yaml.Node) -> Any:
        level, count = [node], 0
        for _ in range(limits.SETTINGS_DEPTH):
            children: list[yaml.Node] = []
            for parent in level:
                if isinstance(parent, yaml.MappingNode):
                    keys = [key.value for key, _ in parent.value if isinstance(key, yaml.ScalarNode)]
                    if len(set(keys)) < len(keys):
                        raise yaml.YAMLError(f"the key {max(keys, key=keys.count)} is given twice")
                    children += (part for pair in parent.value for part in pair)
                elif isinstance(parent, yaml.SequenceNode):
                    children += parent.value
                if count + len(children) > limits.SETTINGS_NODES:
                    raise yaml.YAMLError(f"more than {limits.SETTINGS_NODES:,} values once its aliases are expanded")
            level, count = children, count + len(children)
            if not level:
                return super().construct_document(node)
        raise yaml.YAMLError(f"nested deeper than {limits.SETTINGS_DEPTH} levels")


def _document(data: bytes) -> dict[Any, Any]:
    if len(data) > limits.SETTINGS_BYTES:
        raise UsageError(f"{PATH}: larger than the limit of {limits.SETTINGS_BYTES:,} bytes")
    try:
        document = yaml.load(decode_text(data, PATH), _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise UsageError(f"{PATH}:{line}: {error.problem}") from None
    except RecursionError:
        raise UsageError(f"{PATH}: nested deeper than {limits.SETTINGS_DEPTH} levels") from None
    except (yaml.YAMLError, ValueError) as error:
        raise UsageError(f"{PATH}: {error}") from None
    if document is not None and not isinstance(document, dict):
        raise UsageError(f"{PATH}: must be a mapping of `key: value` lines")
    return {key: value for key, value in (document or {}).items() if value is not None or key not in _keys(Settings)}


def _keys(section: type[BaseModel]) -> list[str]:
    return [name.replace("_", "-") for name in section.model_fields]


def _validated(values: Mapping[Any, Any], origin: str) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        unknown = next((fault["loc"] for fault in error.errors() if fault["type"] == "extra_forbidden"), None)
        if unknown is None:
            raise UsageError(origin + describe(error)) from None
    key = str(unknown[-1])
    if key in _NOT_IN_FILE:
        raise UsageError(f"{origin}{key} is taken from a flag or an action input only")
    section = Settings if len(unknown) == 1 else Rule if unknown[0] == "rules" else Prices
    near = difflib.get_close_matches(key.lower(), _keys(section), 1)
    raise UsageError(
        f"{origin}unknown key {'.'.join(map(str, unknown))}" + (f"; did you mean {near[0]}?" if near else "")
    )


def load_settings(files: Files, overrides: Mapping[str, object]) -> Settings:
    """Read the settings file, if there is one. An override that is `None` or empty is unset."""
    data = files.read(PATH)
    document = _document(data) if data is not None else {}
    _validated(document, f"{PATH}: ")
    return _validated({**document, **{key: value for key, value in overrides.items() if value not in (None, "")}}, "")


def override_label_of(files: Files) -> str | None:
    """The label that the file names, whatever is wrong with its other keys."""
    label = _document(files.read(PATH) or b"").get("override-label")
    return _plain_spaces(label) if isinstance(label, str) else None


def requirements_of(settings: Settings, files: Files) -> str | None:
    if settings.requirements is None:
        return None
    data = files.read(settings.requirements.removeprefix("./"))
    if data is None:
        raise SettingsError(f"requirements: {settings.requirements} is not in the base commit")
    return decode_text(data, settings.requirements)
