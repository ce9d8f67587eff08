"""From the user's choice of cluster to a connection."""

from contextlib import AbstractContextManager

from ._connection import Connection
from ._local import local_cluster


def connect(workers: int | None = None) -> AbstractContextManager[Connection]:
    """Start a local cluster, for the length of a `with` block."""
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be a whole number of at least 1, not {workers!r}")
    return local_cluster(workers)
