"""From a choice of cluster to a Dask client: this machine, a batch queue, or a running cluster."""

from ._connect import connect
from ._connection import ClusterError, Connection

__all__ = ["ClusterError", "Connection", "connect"]
