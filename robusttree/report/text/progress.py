"""A progress bar on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager

from robusttree.data.counting.runner import Progress, no_progress


@contextmanager
def progress_bar(shown: bool) -> Iterator[Progress]:
    if not shown:
        yield no_progress
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    with Bar(console=console, transient=console.is_terminal, redirect_stdout=False) as bar:
        task = bar.add_task("Starting", total=1.0)

        def report(stage: str, done: float) -> None:
            if stage != bar.tasks[0].description:
                bar.reset(task, description=stage)
            bar.update(task, completed=done)

        yield report
