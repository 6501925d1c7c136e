"""What the steps of a computation have to tell the user."""

from collections.abc import Mapping
from typing import Any, Literal, Self

Severity = Literal["warning", "note", "detail"]
FAILED = "failed"  # The code of the finding that says why a result did not pass.


class Finding(str):
    """A message with a stable code. It is a text too, since `warnings` and `notes` hold texts.

    Attributes:
        severity: A warning is a reason to doubt the result. A note says what was decided, and a detail says
            so to an expert.
        remedy: Changes to the settings that may mend it.
    """

    code: str
    severity: Severity
    remedy: Mapping[str, Any]

    def __new__(
        cls, message: str, code: str = "other", severity: Severity = "warning", **remedy: Any
    ) -> Self:
        finding = super().__new__(cls, message)
        finding.code, finding.severity, finding.remedy = code, severity, remedy
        return finding

    @classmethod
    def of(cls, text: str, code: str = "other", severity: Severity = "warning") -> "Finding":
        """Give a code to a text that has none."""
        return text if isinstance(text, Finding) else cls(text, code, severity)

    @property
    def message(self) -> str:
        return str(self)


class Findings(list[Finding]):
    def warn(self, code: str, message: str, **remedy: Any) -> None:
        self.append(Finding(message, code, "warning", **remedy))

    def note(self, code: str, message: str) -> None:
        self.append(Finding(message, code, "note"))

    def detail(self, code: str, message: str) -> None:
        self.append(Finding(message, code, "detail"))

    @property
    def warnings(self) -> tuple[Finding, ...]:
        return tuple(dict.fromkeys(one for one in self if one.severity == "warning"))

    @property
    def notes(self) -> tuple[Finding, ...]:
        return tuple(dict.fromkeys(one for one in self if one.severity != "warning"))
