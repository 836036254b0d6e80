"""Picking the bed, the base of the snow and the cold-temperate transition."""

from typing import TYPE_CHECKING

from gpr.lazy import lazy_names

if TYPE_CHECKING:
    from gpr.picking.picker import pick
    from gpr.picking.picks import Picks, read_picks

__all__ = ["Picks", "pick", "read_picks"]

__getattr__ = lazy_names(
    __name__, {"Picks": "gpr.picking.picks", "pick": "gpr.picking.picker", "read_picks": "gpr.picking.picks"}
)
