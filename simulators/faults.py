"""What can be made to go wrong, and when it will."""

from ..processing.core.errors import InputError

FAULTS = ("stall", "drop", "short-block", "junk", "error", "lost-lock", "power-cycle")


class FaultPlan:
    def __init__(self) -> None:
        self._begun = 0
        self._planned: list[tuple[str, range]] = []

    def add(self, fault: str, after: int, times: int) -> None:
        if fault not in FAULTS:
            raise InputError(f"There is no fault called {fault!r}. The faults are: {', '.join(FAULTS)}.")
        if after < 0 or times < 1:
            raise InputError("A fault should come after zero or more sweeps, and strike at least once.")
        self._planned.append((fault, range(self._begun + after, self._begun + after + times)))

    def next_sweep(self) -> set[str]:
        """Count a sweep or acquisition, and return the faults that strike it."""
        self._begun += 1
        return {fault for fault, sweeps in self._planned if self._begun - 1 in sweeps}
