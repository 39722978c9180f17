"""A sweep from its plan to its summary."""

from contextlib import closing, suppress
from pathlib import Path

from sobspec._errors import InputError
from sobspec._files import disk, reader, text
from sobspec._sweep import table
from sobspec._sweep.cases import Case, Plan
from sobspec._sweep.workers import Runner


def sweep(plan: Plan, folder: Path, runner: Runner, overwrite: bool, plots: bool) -> bool:
    """Run what is not done, print a line a case, and write the summary. True if all succeeded."""
    summary = folder / "summary.h5"
    disk.target(summary, overwrite or _is_summary(summary))
    disk.make_directory(folder)
    if (lock := disk.lock(folder / ".lock")) is None:
        remedy = "Wait for it to end, or name another directory with -o."
        raise InputError("another sweep is at work in this directory.", remedy, place=str(folder))
    try:
        rows = _rows(plan, folder, runner, overwrite)
        results = table.Table(plan, rows, folder)
        results.write(summary)
    except (KeyboardInterrupt, OSError) as error:
        error.add_note("What was done is kept. Repeat the command to go on.")
        raise
    finally:
        with suppress(OSError):
            (folder / ".lock").unlink()
        lock.close()
    good = sum(row["succeeded"] for row in rows)
    print(f"{good} of {len(rows)} cases succeeded")
    for order in results.orders(results.refined[0]) if results.refined else ():
        if "observed order" in order:
            print(order)
    written = [summary]
    if plots:
        from sobspec._sweep import charts

        written += charts.save(results, folder)
    print(f"wrote {text.printable(', '.join(map(str, written)))}")
    return bool(good == len(rows))


def _is_summary(path: Path) -> bool:
    with suppress(OSError), disk.old_hdf5(path) as file:
        return "sweep" in file.attrs
    return False


def _done(path: Path, case: Case) -> table.Row | None:
    with suppress(InputError):
        record = reader.read(path)
        if record.status in ("complete", "failed") and record.header.config == case.config:
            return table.row(path, record)
    return None


def _rows(plan: Plan, folder: Path, runner: Runner, overwrite: bool) -> list[table.Row]:
    rows: dict[int, table.Row] = {}
    waiting: dict[Path, list[int]] = {}

    def note(number: int, row: table.Row, remark: str = "") -> None:
        rows[number] = row
        outcome = row["status"].replace("complete", "fell short")
        if row["succeeded"]:
            outcome = "ok, with a warning" if row["message"] else "ok"
        words = f"{plan.cases[number].label(list(plan.varied))}: {outcome}{remark}"
        words += f": {row['message']}" if row["message"] else ""
        print(f"[{len(rows)}/{len(plan.cases)}] {text.one_line(words, 600)}", flush=True)

    for number, case in enumerate(plan.cases):
        path = folder / plan.file_name(case)
        if case.config is None:
            note(number, table.refused(case.refusal))
        elif not overwrite and (row := _done(path, case)):
            note(number, row, ", skipped as already done")
        else:
            waiting.setdefault(path, []).append(number)
    tasks = {path: plan.cases[numbers[0]].config or {} for path, numbers in waiting.items()}
    with closing(runner.run(tasks)) as outcomes:
        for path, problem in outcomes:
            for number in waiting[path]:
                row = None if problem else _done(path, plan.cases[number])
                note(number, row or table.refused(problem or _MISMATCH))
    return [rows[number] for number in range(len(plan.cases))]


_MISMATCH = "its file does not hold this case. Do the workers have the same version of sobspec?"
