"""A whole sequence, from connecting to exporting, or from where an earlier try stopped."""

import os
from collections.abc import Callable
from contextlib import closing, suppress
from os import PathLike
from pathlib import Path
from threading import Event

from ...processing.calibration.chains import STANDARDS
from ...processing.errors import InputError, InstrumentError
from ..database import check_can_create, claimed
from ..exports import export_run
from ..measurement import sample_takes
from ..runfile import SIMULATED, RunFile, Take
from ..standards import RECHECK, chain_for, standard_takes
from .connection import Connection
from .events import Failed, Finished, Listener, Notice, Prompt, SampleDone, SequenceEvent, TraceSaved
from .limits import SampleResult, judge
from .plan import SequencePlan
from .runner import Runner
from .steps import Step


def run_sequence(
    plan: SequencePlan,
    out: str | PathLike[str],
    *,
    resource: str | None = None,
    operator: Callable[[Step], object] | None = None,
    listener: Listener | None = None,
    resume: bool = False,
    cancel: Event | None = None,
    log: str | PathLike[str] | None = None,
) -> list[SampleResult]:
    """Record a sequence in the run file `out`, and return a result for each measurement of a sample.

    Args:
        resource: In place of the sequence's own.
        operator: Does what a step needs, such as moving a positioner, and returns when that is done. Without
            one, the listener has to confirm each `Prompt`.
        listener: Hears every event. An error is announced as `Failed`, and then raised.
        resume: Go on with what `out` holds, if it exists.
        cancel: Ends any wait, and raises `Cancelled`.
        log: A file to which the commands are added. After an instrument fault they go beside the run anyway.
    """

    def tell(event: SequenceEvent) -> None:
        if listener:
            listener(event)
        if isinstance(event, Prompt) and operator:
            operator(event.step)
            event.confirm()

    path = Path(out)
    try:
        if not (operator or listener):
            raise InputError("Give an operator, or a listener that confirms each prompt.")
        if not (resource := resource or plan.resource):
            raise InputError("Say where the instrument is: give --resource, or instrument.resource.")
        connection = Connection(
            resource, model=plan.model, power_limit=plan.power_limit, retries=plan.retries
        )
        with claimed(path):
            try:
                results = _record(plan, path, connection, resume, tell, cancel or Event())
            except InstrumentError:
                log = log or (f"{path}.log" if connection.identity else None)
                raise
            finally:
                if log:
                    saved = connection.save_log(Path(log))
                    tell(
                        Notice(
                            f"The commands {'are' if saved else 'could not be saved'} in {log}.", not saved
                        )
                    )
        if plan.formats:
            folder = export_run(RunFile(path), results, plan.formats, plan.folder)
            tell(Notice(f"Exported to {folder}"))
    except Exception as error:
        tell(Failed(error))
        raise
    tell(Finished())
    return results


def steps_left(plan: SequencePlan, path: Path | None, resume: bool) -> list[Step]:
    """Return what is still to be measured; or raise, if the run or the one to be reused does not fit."""
    done: set[str] = set()
    if path and resume and os.path.lexists(path):
        run = RunFile(path)
        done = {take.step for take in run.takes() if take.complete}
        if done:
            _check_alike(run, plan)
        if done and not run.began_with(plan.settings):
            raise InputError(f"{path} was not begun with this sequence's settings, so it cannot be resumed.")
        if others := {key for key in done if not key.startswith(RECHECK)} - {step.key for step in plan.steps}:
            raise InputError(
                f"{path} holds the step {min(others)!r}, which this sequence lacks. Is it the same?"
            )
    elif path and os.path.lexists(path):
        raise InputError(
            f"{path} exists already, and a run is never overwritten. Choose another name, or --resume."
        )
    elif path:
        check_can_create(path)
    done |= {role for role, _, _ in _reusable(plan, done)}
    return [step for step in plan.steps if step.key not in done]


def _record(
    plan: SequencePlan, path: Path, connection: Connection, resume: bool, tell: Listener, cancel: Event
) -> list[SampleResult]:
    steps, results = steps_left(plan, path, resume), dict[int, SampleResult]()
    run = RunFile(path) if path.exists() else None
    settings = plan.settings

    with closing(connection):
        if steps:
            connection.open(cancel).warn = lambda text: tell(Notice(text, is_warning=True))
            settings = connection.configure(settings, cancel)
            tell(Notice(f"Connected to {connection.identity} at {connection.resource}"))
        is_new, run = run is None, run or RunFile.create(path)
        try:
            _bring_up_to_date(run, plan, tell)

            def hear(event: SequenceEvent) -> None:
                tell(event)
                if isinstance(event, TraceSaved) and event.last and event.step.role == "sample":
                    takes = sample_takes(run)
                    done = judge(run, len(takes), takes[-1], plan.limits.get(event.step.label, ()))
                    results[takes[-1].id] = done
                    tell(SampleDone(done))
                elif isinstance(event, TraceSaved) and event.step.role.startswith(RECHECK):
                    results.clear()  # It may cast doubt on them.

            standards = [step for step in plan.steps if step.key == step.role]
            Runner(connection, run, settings, hear, cancel, plan.averaging, plan.upkeep, standards).take(
                steps
            )
        except BaseException:
            with suppress(InputError, OSError):  # It must not hide what ended the sequence.
                if is_new and not run.roles():
                    path.unlink()
            raise
    return [
        results.get(take.id) or judge(run, number, take, plan.limits.get(take.label, ()))
        for number, take in enumerate(sample_takes(run), 1)
    ]


def _bring_up_to_date(run: RunFile, plan: SequencePlan, tell: Listener) -> None:
    """Store the sequence, any standards that it reuses, and what it now says of finished samples."""
    run.add_sequence(plan.settings, plan.source)
    if plan.simulated and not run.simulated:
        run.add_note(SIMULATED)
    takes = [take for take in run.takes() if take.complete]
    if takes:
        tell(Notice(f"Resuming {run.path}, which holds {len(takes)} finished step(s)."))
    for role, source, take in _reusable(plan, {take.step for take in takes}):
        run.copy_take(source, take, role)
        run.add_note(
            text := f"The {role} is that of {source.path}, from {take.taken.astimezone():%Y-%m-%d %H:%M}."
        )
        tell(Notice(text))
    recipes = {step.key: step.recipe for step in plan.steps}
    for take in takes:
        if take.role == "sample" and run.recipe(take.id) != recipes[take.step]:
            run.amend_recipe(take.id, recipes[take.step])
            tell(
                Notice(
                    f"The sequence now describes {take.label or 'the sample'} otherwise, and that counts.",
                    True,
                )
            )


def _reusable(plan: SequencePlan, done: set[str]) -> list[tuple[str, RunFile, Take]]:
    """Return the standards that are still to be copied from an earlier run."""
    step = plan.steps[0]
    chain = chain_for(step.recipe, plan.settings)
    if not plan.reuse or done >= set(STANDARDS[chain]) - {"switch-terms"}:
        return []
    takes = standard_takes(source := RunFile(plan.reuse), chain)
    _check_alike(source, plan)
    if not takes:
        raise InputError(f"{plan.reuse} holds no standards for the calibration {chain!r}.")
    for role, take in takes.items():
        theirs, reading = source.recipe(take.id), source.reading(take.id)
        same = theirs.line == step.recipe.line and chain_for(theirs, reading.settings) in _alike(chain)
        if not same or getattr(reading, "parameters", ()) != step.parameters:
            raise InputError(f"The {role} in {plan.reuse} is of another fixture, calibration or S-parameter.")
    return [(role, source, take) for role, take in takes.items() if role not in done]


def _check_alike(run: RunFile, plan: SequencePlan) -> None:
    if run.simulated != plan.simulated:
        kind = "a simulated bench" if run.simulated else "an instrument"
        raise InputError(f"{run.path} is from {kind}. Simulated and measured traces are never mixed.")


def _alike(chain: str) -> tuple[str, ...]:
    return ("response", "grl") if chain in ("response", "grl") else (chain,)
