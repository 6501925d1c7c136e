"""`extract` on many files: on all cores, and past any bad one."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from ...acquisition.formats.reader import TraceFile
from ...acquisition.formats.results import overview_csv, result_csv
from ...acquisition.formats.writing import check_can_write, write_result
from ...acquisition.measurement import import_measurement
from ...processing.errors import InputError
from ...processing.extraction.result import Extraction
from ..output.summary import comparison, warnings
from ..terminal import progress_bars, say
from .results import Outputs

_FILES_PER_CORE = 4  # With fewer, starting a process costs more than it saves.
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def extract_many(
    files: Sequence[Path],
    fields: dict[str, Any],
    companions: Mapping[str, TraceFile],
    outputs: Outputs,
    table: Path | None,
) -> None:
    """`--csv` may be a folder, which gets a table for each file.

    If any file fails, so does this, at the end.
    """
    files = list(dict.fromkeys(files))
    if outputs.prn or outputs.touchstone:
        raise InputError("--prn and --touchstone take one sample. For many files, use --csv.")
    folder = outputs.csv if outputs.csv and outputs.csv.is_dir() else None
    tables = _tables_in(folder, files) if folder else {}
    outputs = replace(outputs, csv=None) if folder else outputs
    outputs.check(table)
    for path in filter(None, (table, *tables.values())):
        check_can_write(path)

    results: dict[str, Extraction | str] = {}
    with _mapper(len(files)) as mapped, progress_bars() as bars:
        outcomes = mapped(partial(_extract_one, fields=fields, companions=companions), files)
        for file, result in zip(
            files, bars.track(outcomes, len(files), description="Extracting"), strict=True
        ):
            results[str(file)] = result
    good = {name: result for name, result in results.items() if not isinstance(result, str)}
    outputs.tell(comparison(list(results.items()), "file"))
    for name, result in results.items():
        for line in (
            [f"Error: {result}"]
            if isinstance(result, str)
            else [f"Warning: {name}: {w}" for w in warnings(result)]
        ):
            say(line)
    for name in good.keys() & tables.keys():
        write_result(tables[name], result_csv(good[name]).encode())
    if table:
        write_result(table, overview_csv(list(results.items())).encode("utf-8-sig", "replace"))
    outputs.write_many([(Path(name).name, good.get(name)) for name in results])
    if len(good) < len(results):
        raise InputError(f"{len(results) - len(good)} of {len(results)} files gave no result.")


def _extract_one(file: Path, fields: dict[str, Any], companions: Mapping[str, TraceFile]) -> Extraction | str:
    try:
        # The budget is most of a result's size, and is not shown for many.
        return replace(
            import_measurement([file], **fields).with_files(companions).process().result, budget={}
        )
    except InputError as error:
        return str(error) if str(file) in str(error) else f"{file}: {error}"


def _tables_in(folder: Path, files: Sequence[Path]) -> dict[str, Path]:
    stems = [file.stem.casefold() for file in files]
    return {
        str(file): folder / f"{file.stem}{f'-{number}' * (stems.count(file.stem.casefold()) > 1)}.csv"
        for number, file in enumerate(files, 1)
    }


@contextmanager
def _mapper(count: int) -> Iterator[Callable[..., Iterator[Extraction | str]]]:
    workers = min(os.cpu_count() or 1, count // _FILES_PER_CORE, 61)  # Windows allows no more.
    if workers < 2:
        yield map
        return
    for name in _THREAD_LIMITS:  # Each process has a core; threads within it would only contend.
        os.environ.setdefault(name, "1")
    ignore_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_IGN)
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), ignore_ctrl_c)
    try:
        yield pool.map
    except BaseException:
        for worker in multiprocessing.active_children():
            worker.terminate()
        raise
    finally:
        pool.shutdown(cancel_futures=True)
