"""A progress bar on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from robusttree.data.counting.runner import Progress, no_progress


@contextmanager
def progress_bar(shown: bool, stage: str = "Starting") -> Iterator[Progress]:
    """Until a stage reports some share as done, its bar only moves to and fro, beside the time that has passed."""
    if not shown:
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress as Bar
    from rich.progress import TimeElapsedColumn

    console = Console(stderr=True)
    columns = *Bar.get_default_columns(), TimeElapsedColumn()
    with Bar(*columns, console=console, transient=console.is_terminal, redirect_stdout=False) as bar:
        bar.add_task(stage, total=None)

        def report(stage: str, done: float) -> None:
            if stage != bar.tasks[0].description:
                bar.remove_task(bar.task_ids[0])
                bar.add_task(stage, total=None)
            if done:
                bar.update(bar.task_ids[0], total=1.0, completed=done)

        yield report
