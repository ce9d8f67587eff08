"""`heatsweep figures`."""

from pathlib import Path
from typing import Annotated

import typer

from .._drawing import draw_declared, save
from .._running import Cluster, Scheduler, Workers, run_sweeps

Points = Annotated[
    int, typer.Option(min=2, metavar="N", help="Values on each axis of the paper's maps.")
]


def figures(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="For figures and stores.")
    ] = Path("figures"),
    points: Points = 81,
    workers: Workers = None,
    scheduler: Scheduler = None,
    cluster: Cluster = None,
) -> None:
    """Run the paper's sweeps and draw all its figures, as PNG and PDF."""
    from ...paper._sweeps import bohr_spectra, paper_stores, paper_sweeps
    from ...plotting._spectra import draw_spectra

    sweeps, stores = paper_sweeps(points), paper_stores(output, points)
    work = [(sweep, stores[name]) for name, sweep in sweeps.items()]
    # The folder may hold an earlier version's coarser grid, with points that did not converge.
    options = {"extend": True, "retry_failed": True}
    status = run_sweeps(work, workers=workers, scheduler=scheduler, cluster=cluster, **options)
    drawn = {
        name: figure
        for sweep, store in work
        for name, figure in draw_declared(store, sweep.figures).items()
    }
    drawn["bohr_spectra"] = draw_spectra(bohr_spectra(), r"Bohr frequency $\omega/\omega_1$")
    for name, figure in drawn.items():
        save(figure, output / f"{name}.png", output / f"{name}.pdf")
    raise typer.Exit(status)
