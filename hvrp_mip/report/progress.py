"""One live line on standard error, for terminals."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

from hvrp_mip.core.errors import counted
from hvrp_mip.core.messages import money
from hvrp_mip.core.plan import Progress
from hvrp_mip.report.itinerary import is_weak


@contextmanager
def live_progress() -> Iterator[Callable[[Progress], None]]:
    """Gives the listener to pass to `solve`. The line vanishes at the end."""
    display = bars.Progress(
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description:<12}"),
        bars.BarColumn(bar_width=10),
        bars.TextColumn("{task.fields[figures]}"),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )
    task = display.add_task("starting", total=1.0, figures="")

    def show(progress: Progress) -> None:
        best = "no plan yet" if progress.cost is None else f"best {money(progress.cost)}"
        figures = f"{progress.elapsed:.1f} s  {best}"
        if progress.lower_bound is not None:
            figures += f"  bound {money(progress.lower_bound)}"
        if is_weak(progress.gap):
            figures += " (weak)"
        elif progress.gap is not None:
            figures += f"  gap {progress.gap:.2%}"
        if progress.nodes:
            figures += f"  {counted(progress.nodes, 'node')}"
        display.update(
            task,
            description=progress.stage,
            completed=progress.fraction,
            figures=figures,
            refresh=True,
        )

    with display:
        yield show
