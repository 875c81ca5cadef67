"""Failures that gate expects, each of which reads as one line."""


class GateError(Exception):
    """Something kept gate from checking. `reason` is a slug of `gate.reasons`."""

    exit_status = 3

    def __init__(self, message: str, reason: str = "internal-error") -> None:
        super().__init__(message)
        self.reason = reason


class UsageError(GateError):
    """The command line, the settings or a case file is wrong."""

    exit_status = 2


class SettingsError(UsageError):
    """The repository's own settings cannot be used, which only a commit can mend."""


class SourceError(GateError):
    """A Python file cannot be read or parsed."""


class SandboxError(GateError):
    """The sandbox itself failed, as opposed to code inside it."""

    def __init__(self, message: str) -> None:
        super().__init__(message, "sandbox-failed")


class ModelError(GateError):
    """The model's server gave no usable reply, or a cap on the run was reached."""


class GitHubError(GateError):
    """GitHub refused a request or did not answer."""

    def __init__(self, message: str, status: int | None = None, reason: str = "github-failed") -> None:
        super().__init__(message, reason)
        self.status = status

    @property
    def refused(self) -> bool:
        """Whether the server lacks the endpoint or the token may not use it, as opposed to a fault that may pass."""
        return self.status in (403, 404, 405, 410, 501) and "rate limit" not in str(self).lower()
