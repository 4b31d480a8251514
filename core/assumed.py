"""The uncertainties of inputs that come with none. Every route applies these, and names what it assumed."""

from collections.abc import Mapping
from dataclasses import dataclass

from .needle_gauges import with_tolerance
from .uncertain import Uncertain

# As fractions. A scale's is a pixel in a length of 400.
_SCALE, GRAVITY_UNCERTAINTY = 0.0025, 0.001
BASELINE_UNCERTAINTY = 0.5  # in pixels


@dataclass(frozen=True)
class Assumed:
    """Those that a method can change: in K, as a fraction of the pressure, and in kg/m³."""

    temperature: float = 0.1
    pressure: float = 0.001
    density: float = 0.5

    def of(self, name: str, quantity: Uncertain) -> Uncertain:
        """Return the input of this name with an uncertainty. One that has no convention stays as it is."""
        if quantity.uncertainty:
            return quantity
        if name == "needle":
            return with_tolerance(quantity.value)
        amounts = {"temperature": self.temperature, "density": self.density}
        shares = {"pressure": self.pressure, "scale": _SCALE, "gravity": GRAVITY_UNCERTAINTY}
        return Uncertain(quantity.value, amounts.get(name, shares.get(name, 0.0) * quantity.value))

    def state(
        self, temperature: Uncertain | None, pressure: Uncertain | None
    ) -> tuple[Uncertain | None, Uncertain | None, tuple[str, ...]]:
        """Return T in K and P in Pa with their uncertainties, and the names of those that had none."""
        return (
            temperature and self.of("temperature", temperature),
            pressure and self.of("pressure", pressure),
            bare_inputs({"temperature": temperature, "pressure": pressure}),
        )

    def sentence(self, name: str) -> str:
        """Say what is taken for the uncertainty of an input that came with none."""
        bare = "without an uncertainty or a calibration record is taken as good to"
        return {
            "temperature": f"a temperature {bare} {self.temperature:g} K",
            "pressure": f"a pressure {bare} {100 * self.pressure:g}%",
            "density": f"a density {bare} {self.density:g} kg/m³",
            "needle": "a needle without an uncertainty is taken as good to the tolerance of tubing: 4 µm up "
            "to 1 mm wide, 7 µm up to 2 mm and 15 µm above",
            "scale": f"a scale without an uncertainty is taken as good to {_SCALE:.2%}",
            "baseline": f"a given baseline is taken as good to {BASELINE_UNCERTAINTY:g} px",
            "aspect": "pixels are taken as exactly of the aspect given, or square",
            "gravity": f"standard gravity is taken as good to {GRAVITY_UNCERTAINTY:.1%}, and so is another "
            "without an uncertainty",
        }.get(name, f"the {name} came without an uncertainty, so the budget lacks it")


def bare_inputs(inputs: Mapping[str, Uncertain | None]) -> tuple[str, ...]:
    """Return the names of the inputs that were given without an uncertainty."""
    return tuple(name for name, quantity in inputs.items() if quantity and not quantity.uncertainty)
