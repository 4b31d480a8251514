"""A measured drop."""

from dataclasses import dataclass, field, replace

from ...core import Uncertain
from ...core.uncertain import positive
from ..imaging.picture import PixelGrid
from .budget import Budget
from .needle import SeenNeedle
from .outline import Outline


@dataclass(frozen=True, eq=False, kw_only=True)
class Drop:
    """What one picture tells of a hanging or rising drop. `measure_drop` makes it.

    Attributes:
        capillary_length: The square root of γ / (Δρ g), in metres.
        apex_radius: The radius of curvature R0 at the apex, in metres.
        bond: The Bond number, Δρ g R0² / γ.
        worthington: The Worthington number, V Δρ g / (π D γ): the drop's weight over the most that a rim of
            diameter D could carry. None without a volume.
        volume: Up to the needle, in m³. None if the drop ends out of view.
        area: The surface up to the needle, in m². None if the drop ends out of view.
        rising: True if the drop rises from the needle, and False if it hangs.
        tilt: The clockwise angle in radians from the picture's vertical to the drop's axis.
        pixel_size: The width of a pixel at the drop, in metres.
        needle_diameter: The needle's width in the picture, in metres. None if no needle was found.
        residual: The root mean square distance of the edge from the fit, in pixels.
        blur: The standard deviation of the edge's blur, in pixels.
        selected_plane_ratio: The tension by the selected-plane method over the fitted one. None if that plane
            misses the drop.
        gravity: The value that was used, in m/s².
        warnings: Why the tension may be off by more than its stated uncertainty. Empty when it can be
            trusted.
        notes: Remarks that need no action.
    """

    capillary_length: float
    apex_radius: float
    bond: float
    worthington: float | None
    volume: float | None
    area: float | None
    rising: bool
    tilt: float
    pixel_size: float
    needle_diameter: float | None
    residual: float
    blur: float
    selected_plane_ratio: float | None
    gravity: float
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    _budget: Budget = field(repr=False)
    _outline: Outline = field(repr=False)
    _grid: PixelGrid = field(repr=False)

    @property
    def tension_per_delta_rho(self) -> Uncertain:
        """γ/Δρ in m³/s², which is all that a picture can give."""
        value = self.gravity * self.capillary_length**2
        return Uncertain(value, value * self._budget.total)

    def tension(self, delta_rho: float | Uncertain) -> Uncertain:
        """Return the interfacial tension in N/m, with its uncertainty.

        Args:
            delta_rho: The density of the heavy phase minus that of the light one, in kg/m³.

        Raises:
            InputError: `delta_rho` is not above zero.
        """
        value = self.tension_per_delta_rho.value * positive(delta_rho, "delta_rho").value
        return Uncertain(value, value * self.budget(delta_rho).total)

    def budget(self, delta_rho: float | Uncertain | None = None) -> Budget:
        """Return the tension's relative uncertainties by cause (`terms`), and their `total`.

        Args:
            delta_rho: The density difference in kg/m³. Without it, the budget is that of γ/Δρ.

        Raises:
            InputError: `delta_rho` is not above zero.
        """
        if delta_rho is None:
            return self._budget
        return self._budget.adding("delta_rho", positive(delta_rho, "delta_rho"))


def with_budget(drop: Drop, budget: Budget) -> Drop:
    return replace(drop, _budget=budget)


def needle_of(drop: Drop) -> SeenNeedle | None:
    """Return the needle as it was found, in pixels."""
    return drop._outline.needle


def change_with(drop: Drop, grid: PixelGrid) -> float:
    """Return the relative change of γ/Δρ, had this slightly different grid been used."""
    fit = drop._outline.fit
    moved = grid.to_plane(drop._grid.to_pixels(fit.points)) - fit.points
    return 2 * float(fit.length_sensitivity @ ((moved - moved.mean()) * fit.projection.normal.conj()).real)
