"""Share a footprint's columns among MPI ranks.

A rank holds every cell that touches a column it owns. It can so assemble its own rows without messages,
and only vectors need their ghost columns updated.
"""

import numpy as np

from glaciermodel.mesh.footprint import Footprint
from glaciermodel.parallel import Communicator
from gpr.arrays import Flags, Floats, Integers


class Columns:
    """A rank's columns: those it owns, then its ghosts. Periodic images are one column.

    Attributes:
        nodes: The footprint node of each local column.
        owned: How many of them this rank owns.
        of_cells: (local cells, nodes of a cell) local columns.
        global_index: A numbering of all ranks' columns in which each rank's own are consecutive.
        total: The number of columns on all ranks.
    """

    def __init__(
        self, footprint: Footprint, all_cells: Integers, local: Flags, owners: Integers, comm: Communicator
    ) -> None:
        self.comm, self._footprint = comm, footprint
        used = np.unique(all_cells)
        self._in_global_order = used[np.argsort(owners[used], kind="stable")]
        self._owned_counts = np.bincount(owners[used], minlength=comm.size)
        self.total, self.owned = len(used), int(self._owned_counts[comm.rank])

        nodes = np.unique(all_cells[local])
        self.nodes = nodes[np.argsort(np.where(owners[nodes] == comm.rank, -1, owners[nodes]), kind="stable")]
        local_index = _inverse(self.nodes, footprint.size)
        self.of_cells = local_index[all_cells[local]]
        self.global_index = _inverse(self._in_global_order, footprint.size)[self.nodes]

        ghosts = self.nodes[self.owned :]
        wanted = [ghosts[owners[ghosts] == rank] for rank in range(comm.size)]
        asked = comm.alltoall(wanted)
        ends = self.owned + np.cumsum([len(part) for part in wanted])
        # For each neighbouring rank: the own columns that it has as ghosts, and the ghosts that it owns.
        self._neighbours = {
            rank: (local_index[sent], slice(end - len(received), end))
            for rank, (sent, received, end) in enumerate(zip(asked, wanted, ends, strict=True))
            if len(sent) or len(received)
        }

    def with_ghosts(self, owned: Floats) -> Floats:
        """Extend (owned columns, ...) values to all local columns."""
        if self.comm.size == 1:
            return owned
        values = np.empty((len(self.nodes), *owned.shape[1:]))
        values[: self.owned] = owned
        self.update_ghosts(values)
        return values

    def update_ghosts(self, values: Floats) -> None:
        self._exchange({rank: (values[own], values[ghosts]) for rank, (own, ghosts) in self._neighbours.items()})

    def summed(self, shares: Floats) -> Floats:
        """Add all ranks' shares of (local columns, ...) values, and return the sums on the owned columns."""
        total = shares[: self.owned].copy()
        messages: dict[int, tuple[Floats, Floats]] = {
            rank: (np.ascontiguousarray(shares[ghosts]), np.empty((len(own), *shares.shape[1:])))
            for rank, (own, ghosts) in self._neighbours.items()
        }
        self._exchange(messages)
        for rank, (own, _) in self._neighbours.items():
            total[own] += messages[rank][1]
        return total

    def _exchange(self, messages: dict[int, tuple[Floats, Floats]]) -> None:
        """Send each neighbour the first array, and fill the second from it."""
        requests = [self.comm.Irecv(received, rank) for rank, (_, received) in messages.items()]
        requests += [self.comm.Isend(sent, rank) for rank, (sent, _) in messages.items()]
        for request in requests:
            request.Wait()

    def gather(self, owned: Floats, fill: float = 0.0) -> Floats:
        """Give every rank the values at all of the footprint's nodes, with `fill` where there is no column."""
        everyones = np.empty((self.total, *owned.shape[1:]))
        width = int(np.prod(owned.shape[1:]))
        self.comm.Allgatherv(np.ascontiguousarray(owned, dtype=float), [everyones, self._owned_counts * width])
        values = np.full((self._footprint.size, *owned.shape[1:]), fill)
        values[self._in_global_order] = everyones
        return values[self._footprint.canonical]


class Partition:
    """The active cells of a footprint, shared among ranks.

    Attributes:
        cells: The footprint cells that this rank holds.
        quadratic: Its columns at all nodes.
        linear: Its columns at the corners of cells.
    """

    def __init__(self, footprint: Footprint, active: Flags, comm: Communicator) -> None:
        self.footprint, self.active, self.comm = footprint, active, comm
        cells = footprint.canonical[footprint.cells[active]]
        centres = footprint.points[footprint.cells[active]].mean(axis=1)
        owners = np.full(footprint.size, comm.size)
        np.minimum.at(owners, cells, _bisect(centres, comm.size)[:, None])
        local = (owners[cells] == comm.rank).any(axis=1)
        self.cells = np.flatnonzero(active)[local]
        self.quadratic = Columns(footprint, cells, local, owners, comm)
        self.linear = Columns(footprint, footprint.canonical[footprint.corners[active]], local, owners, comm)


def enough_to_share(active: Flags, comm: Communicator) -> bool:
    """Whether every rank would own columns. If not, each had better solve the small problem alone."""
    return int(active.sum()) >= 16 * comm.size


def _bisect(centres: Floats, parts: int) -> Integers:
    """Number the cells by part, cutting across the longest axis again and again."""
    result = np.zeros(len(centres), dtype=int)
    if parts > 1:
        order = np.argsort(centres[:, np.ptp(centres, axis=0).argmax()], kind="stable")
        low, high = np.split(order, [len(order) * (parts // 2) // parts])
        result[low] = _bisect(centres[low], parts // 2)
        result[high] = parts // 2 + _bisect(centres[high], parts - parts // 2)
    return result


def _inverse(nodes: Integers, size: int) -> Integers:
    index = np.full(size, -1)
    index[nodes] = np.arange(len(nodes))
    return index
