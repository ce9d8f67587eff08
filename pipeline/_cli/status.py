"""`heatsweep status`."""

from pathlib import Path
from typing import Annotated

import typer


def status(store: Annotated[Path, typer.Argument(help="A store, finished or not.")]) -> None:
    """Show how far a store is, what has failed, and what is flagged."""
    from .._store import Store
    from .._summary import summarise

    typer.echo(summarise(Store(store)).text)
