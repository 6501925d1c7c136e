"""What the steps of an extraction have to tell the user."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    """`notes` say what was decided; `warnings` give reasons to doubt the result."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
