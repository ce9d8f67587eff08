"""What the commands that run sweeps share: the choice of workers, and the report."""

from collections.abc import Iterable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ._exits import Exit

if TYPE_CHECKING:
    from heatsweep.cluster import Connection, Profile

    from .._sweep import Sweep

MAX_PROFILE_BYTES = 1_000_000

Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="Worker processes here. By default, one for each core."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Use a running Dask cluster: address or scheduler file."),
]
Cluster = Annotated[
    str | None,
    typer.Option(metavar="PROFILE", help="Start workers as batch jobs, from this profile."),
]


def load_profile(cluster: str | None) -> "Profile | None":
    """The profile in a file, or else the shipped one of that name."""
    if cluster is None:
        return None
    from heatsweep.cluster import SHIPPED_PROFILES, parse_profile, shipped_profile
    from heatsweep.solver._text import read_text

    if Path(cluster).is_file():
        return parse_profile(read_text(cluster, max_bytes=MAX_PROFILE_BYTES), cluster)
    if cluster in SHIPPED_PROFILES:
        return parse_profile(shipped_profile(cluster), cluster)
    raise ValueError(
        f"--cluster {cluster}: there is no such file, and the shipped profiles are "
        f"{', '.join(SHIPPED_PROFILES)}. `heatsweep new slurm` writes one to start from."
    )


def require_one_choice(workers: int | None, scheduler: str | None, cluster: str | None) -> None:
    if sum(choice is not None for choice in (workers, scheduler, cluster)) > 1:
        raise ValueError("choose one of --workers, --scheduler and --cluster")


def run_sweeps(
    sweeps: Iterable[tuple["Sweep", Path]],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    cluster: str | None = None,
    **options: Any,
) -> Exit:
    """Fill each store and print its summary. The options are those of `fill`.

    One cluster serves all, and it starts only if there is something to compute.
    """
    from heatsweep.cluster import ClusterError, connect

    from .._run import fill
    from .._variables import Status

    require_one_choice(workers, scheduler, cluster)
    profile, status, stack = load_profile(cluster), Exit.DONE, ExitStack()

    @cache
    def connection() -> "Connection":
        return stack.enter_context(connect(workers, scheduler, profile))

    try:
        with stack:
            for sweep, store in sweeps:
                summary = fill(sweep, store, connection, **options)
                typer.echo(summary.text)
                if summary.counts[Status.FAILED]:
                    status = Exit.FAILED_POINTS
    except ClusterError as error:
        raise ValueError(error) from error
    except KeyboardInterrupt:
        typer.echo("Interrupted. Finished points are kept: the same command goes on.", err=True)
        raise typer.Exit(Exit.INTERRUPTED) from None
    return status
