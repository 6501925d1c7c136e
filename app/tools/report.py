"""What every tool hands back."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..output.charts import Chart


@dataclass(frozen=True)
class Report:
    """`passed` is False if a sample failed its inspection."""

    title: str
    summary: str
    warnings: Sequence[str]
    csv: str
    charts: list[Chart]
    passed: bool = True
