"""Which leads have a beat array, and which of those are stacked into a volume."""

from dataclasses import dataclass, field

from ecgview.codec.stages.rows.limb_leads import Derivation


@dataclass(frozen=True)
class Stacking:
    """Leads are places in the block. Those `apart` stay 2D. A tree spans 2 ** `row_levels` beats."""

    apart: tuple[int, ...]
    stacked: tuple[int, ...] = ()
    lead_levels: int = 0
    derivation: Derivation = field(default_factory=Derivation)
    row_levels: int = 8

    @property
    def leads(self) -> list[int]:
        return [*self.stacked, *self.apart]
