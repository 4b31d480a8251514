"""What `pendrop fit` works on: a stored run, a user's table or a published data set."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core import InputError
from ...core.units import RATIO, TEMPERATURE, Dimension
from ..fluids.options import FluidsFileOption
from ..options import flag, naming, optional_value, positive_quantity
from ..output import tell, tell_each
from ..table_options import reads_tables
from . import output as out

if TYPE_CHECKING:
    from ...analysis import Interaction, PhaseModel
    from ...analysis.substances.fluids import Fluid, FluidLibrary
    from ...analysis.tension import Series

PaperConstants = Annotated[
    bool, typer.Option("--paper-constants", help="With a data set: use its source's critical constants.")
]
Exponent = Annotated[str | None, flag("K", "The exponent, like 3.61 or 11/3.", "--exponent")]
Lambda = Annotated[str | None, flag("L", "Hugill and Van Welsenes's λ.", "--lambda")]
_PARACHOR = Dimension("parachor", "431", {"": 1.0}, ceiling=1e4)


@dataclass(frozen=True)
class Data:
    """`model` gives what was not measured of the phases; None stands for each binary's default."""

    series: list["Series"]
    library: "FluidLibrary"
    model: "PhaseModel | None" = None
    simulated: bool = False
    fluids_file: Path | None = None  # a run's own

    def isotherms(self) -> list["Series"]:
        return [isotherm for series in self.series for isotherm in series.isotherms()]


@dataclass
class Job:
    """The flags of every fit: what it works on, and where its `results` go."""

    source: Annotated[
        str, typer.Argument(metavar="DATA", help="A run's folder, a table, or one of `pendrop fit datasets`.")
    ]
    fluids: Annotated[
        str | None, flag("A,B", "A table's fluids, like CO2,n-decane; or a data set's system.")
    ] = None
    temperature: Annotated[
        str | None, flag("T", "Take only this isotherm; or that of a table without T.")
    ] = None
    _: KW_ONLY  # The help lists a command's own flags here.
    fluids_file: FluidsFileOption = None
    results: out.Results

    def __post_init__(self) -> None:
        self.results.check(self.source)

    def load(self, *, paper_constants: bool = False, pure: bool = False, bubble_points: bool = False) -> Data:
        """Return the data that the flags choose. A file or folder wins over a data set of the same name."""
        from ...analysis.substances.fluids import library_of
        from ...analysis.tension import data_set, read_series
        from ...analysis.tension.published import DATA_SETS, data_set_name

        source, fluids, fluids_file = self.source, self.fluids, self.fluids_file
        library = library_of(fluids_file)
        named = _fluids(fluids, library)
        components = list(dict.fromkeys(component for fluid in named for component in fluid.components))
        kelvin = optional_value("--temperature", self.temperature, TEMPERATURE)
        path, name = Path(source).expanduser(), data_set_name(source)
        if paper_constants and (path.exists() or not name):
            raise InputError("--paper-constants goes with a published data set: leave it out")
        if path.is_dir():
            if fluids or (fluids_file and not library.interactions):
                raise InputError("a run knows its fluids: change them with `pendrop reprocess`")
            data = _stored(path, bubble_points, library.interactions)
        elif path.exists():
            series, notes, simulated = read_series(
                path, components, temperature=kelvin, library=library, pure=pure
            )
            data = Data(_with_water(series, named), library, simulated=simulated)
            tell_each("note", notes)
        elif name:
            every = data_set(name, paper_constants=paper_constants)
            names = {component.name for component in components}
            exact = [s for s in every if names == {c.name for c in s.components}]
            data = Data(exact or [s for s in every if names <= {c.name for c in s.components}], library)
            if not data.series:
                systems = "; ".join(series.system for series in every)
                raise InputError(f"{name} has no such fluids, but {systems}")
            tell(f"note: data from {DATA_SETS[name].source}")
        else:
            raise InputError(
                f"{source} is no file, run or data set: the data sets are {', '.join(DATA_SETS)}"
            )
        if data.simulated:
            self.results.simulated = True
            tell("These data are simulated: they are not measurements.")
        return data if kelvin is None else replace(data, series=_at(data, kelvin))


def fitting(work: Callable[..., None]) -> Callable[..., None]:
    """Turn `work(job, ...)` into a command with the flags of a `Job`, which then writes its files."""

    @wraps(work)
    def finishing(job: Job, **flags: Any) -> None:
        work(job, **flags)
        job.results.finish()

    return reads_tables(finishing)


def _fluids(fluids: str | None, library: "FluidLibrary") -> list["Fluid"]:
    from ...analysis.substances.fluids import find_fluid, split_fluids

    with naming("--fluids"):
        return [find_fluid(name, library) for name in split_fluids(fluids or "")]


def _with_water(data: list["Series"], named: list["Fluid"]) -> list["Series"]:
    """Give a table the salts and the gas that were named. If it names its own brines, choose among them."""
    brines = {fluid.brine for fluid in named if fluid.brine}
    if len(named) == 2 and any(fluid.is_aqueous for fluid in named):
        data = [series if series.fluids else series.with_fluids(named) for series in data]
    chosen = [series for series in data if not series.fluids or brines <= {f.brine for f in series.fluids}]
    if not chosen:
        raise InputError(
            f"--fluids: the table has no such brine, but {'; '.join(s.system for s in data[:8])}"
        )
    return chosen


def _stored(folder: Path, bubble_points: bool, interactions: Sequence["Interaction"]) -> Data:
    """`interactions` take the place of those in the run's own fluids file."""
    from ...experiment.results import analyse
    from ...experiment.results.run_series import RunSeries
    from ...experiment.store import Run

    run = Run(folder)
    stored = RunSeries(run, analyse(run))
    found = (stored.bubble_points() if bubble_points else None) or stored.tensions()
    if not found:
        raise InputError(f"{folder} has no point with a result yet")
    library = replace(stored.library, interactions=tuple(interactions)) if interactions else stored.library
    return Data([found], library, None if interactions else stored.model, run.simulated, stored.fluids_file)


def _at(data: Data, kelvin: float) -> list["Series"]:
    from ...analysis.dynamics.isotherms import WIDEST_ISOTHERM

    chosen = [series.take(abs(series.temperature - kelvin) <= WIDEST_ISOTHERM) for series in data.series]
    if not any(chosen):
        there = dict.fromkeys(f"{isotherm.temperature.mean():.1f}" for isotherm in data.isotherms())
        raise InputError(f"--temperature: no point is at {kelvin:.1f} K, but at {', '.join([*there][:12])} K")
    return [series for series in chosen if series]


def exponent_of(text: str | None) -> float | None:
    if text is None:
        return None
    above, *below = (positive_quantity("--exponent", part, RATIO).value for part in text.split("/", 1))
    return above / (below or [1.0])[0]


def parachors_of(texts: Sequence[str] | None, library: "FluidLibrary") -> dict[str, float]:
    """Read `n-decane=431`, or a sum of groups like `n-decane=CH3:2+CH2:8`."""
    from ...analysis import find_component
    from ...analysis.tension.groups import group_parachor

    flag, found = "--parachor", {}
    for text in texts or ():
        name, _, value = text.rpartition("=")
        if not name:
            raise InputError(f"{flag}: name the fluid, like n-decane=431 or n-decane=CH3:2+CH2:8")
        groups: dict[str, float] = {}
        for part in value.split("+") if value.strip()[:1].isalpha() else ():
            group, _, count = part.strip().partition(":")
            groups[group] = groups.get(group, 0) + positive_quantity(flag, count or "1", _PARACHOR).value
        number = None if groups else positive_quantity(flag, value, _PARACHOR).value
        with naming(flag):
            number = number or group_parachor(groups)
            if not 0.5 < number < 1e4:
                raise InputError(f"no fluid has a parachor of {number:g}")
            if found.setdefault(find_component(name, library.components).name, number) != number:
                raise InputError(f"two values are given for {name}: keep one")
    return found
