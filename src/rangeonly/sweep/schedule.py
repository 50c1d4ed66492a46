"""`run_sweep`: hand the missing rows to an executor, and keep each result as it arrives."""

import os
from collections.abc import Generator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from rangeonly.sweep.execute import Run, execute
from rangeonly.sweep.gather import Outcome, Sweep, as_csv
from rangeonly.sweep.report import Report, read_report
from rangeonly.sweep.store import Store
from rangeonly.sweep.summary import Chart, summary_png
from rangeonly.sweep.table import Row, read_table
from rangeonly.tracking.files.output import check_outputs, write_outputs

TABLE_NAME = "results.csv"
PLOT_NAME = "summary.png"


def run_sweep(
    notebook: str | Path,
    table: str | Path,
    into: str | Path,
    *,
    executor: Executor | None = None,
    labels: Sequence[str] = (),
    decimal: str | None = None,
    timeout_s: int | None = None,
    x: str | None = None,
    y: str | None = None,
    by: str | None = None,
    goal: float | None = None,
    progress: bool = False,
) -> Sweep:
    """Run a report once for each row of a table, skipping rows that are already done.

    Args:
        notebook: It needs a cell tagged "parameters", and must write JSON to `result_path`.
        table: A CSV or YAML file of parameters.
        into: The folder for results.csv, summary.png and the executed notebooks.
        executor: Any `concurrent.futures` executor, which is left running. By default there is
            one kernel for each core.
        labels: Columns to carry into the results without passing them to the notebook.
        decimal: "point" or "comma", if the table's numbers leave it in doubt.
        timeout_s: Fail a row if one of its cells runs for longer.
        x: The column along the plot. By default, the parameter with the most values.
        y: The column up the plot.
        by: The column that gives each line its colour.
        goal: A value of `y` to mark with a line.
        progress: Show a progress bar on stderr.

    Raises:
        ValueError: If the notebook or the table cannot be used. A row that fails raises nothing.
    """
    if decimal not in (None, "point", "comma"):
        raise ValueError(f"decimal must be point or comma, not {decimal!r}.")
    notebook, table, into = Path(notebook), Path(table), Path(into)
    report = read_report(notebook)
    rows = read_table(table, report, [labels] if isinstance(labels, str) else labels, decimal)
    store = Store(into, report)
    check_outputs([into / TABLE_NAME, into / PLOT_NAME], [notebook, table])
    keys = [store.key(row.parameters) for row in rows]
    wanted = {key: row.parameters for key, row in zip(keys, rows, strict=True) if not row.fault}
    runs = {key: Run(None, found) for key in wanted if (found := store.result(key)) is not None}
    missing = {key: parameters for key, parameters in wanted.items() if key not in runs}
    bar = tqdm(total=len(wanted), initial=len(runs), unit="row", disable=not progress)
    with bar, closing(_completed(report, missing, executor, timeout_s)) as completed:
        failed = 0
        for key, run in completed:
            store.keep(key, run)
            runs[key] = Run(None, run.result, run.error)
            if failed := failed + (run.result is None):
                bar.set_postfix_str(f"{failed} failed", refresh=False)
            bar.update()
    outcomes = []
    for number, (key, row, values) in enumerate(
        zip(keys, rows, _values(rows, report), strict=True), 1
    ):
        run = Run(None, None, row.fault) if row.fault else runs[key]
        copy = store.notebook(key) if not row.fault and store.notebook(key).exists() else None
        reused = not row.fault and key not in missing
        outcomes.append(Outcome(number, values, run.result, run.error, copy, reused))
    sweep = Sweep(tuple(outcomes))
    # A plot of the last table must not outlive it, and a misnamed column must not lose this one.
    (into / PLOT_NAME).unlink(missing_ok=True)
    write_outputs({into / TABLE_NAME: as_csv(sweep)})
    write_outputs({into / PLOT_NAME: summary_png(sweep, Chart(x, y, by, goal))})
    return sweep


def _values(rows: list[Row], report: Report) -> list[dict[str, Any]]:
    """Each row's labels and parameters, under the same names in every row."""
    blank: dict[str, Any] = {name: None for row in rows for name in row.labels}
    blank |= {name: report.parameters[name].default for row in rows for name in row.parameters}
    return [blank | row.labels | row.parameters for row in rows]


def _completed(
    report: Report,
    rows: dict[str, dict[str, Any]],
    executor: Executor | None,
    timeout_s: int | None,
) -> Generator[tuple[str, Run], None, None]:
    # Threads are enough, since each only waits for a kernel.
    pool = executor or ThreadPoolExecutor(os.cpu_count())
    futures = {}
    try:
        for key, parameters in rows.items():
            futures[pool.submit(execute, report.text, parameters, str(Path.cwd()), timeout_s)] = key
        for future in as_completed(futures):
            try:
                run = future.result()
            except Exception as error:
                run = Run(None, None, f"{type(error).__name__}: {error}")
            # Letting go of the future frees its notebook.
            yield futures.pop(future), run
    finally:
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)
