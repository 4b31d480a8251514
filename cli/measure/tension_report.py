"""How `pendrop measure` shows its results."""

from collections.abc import Iterator

from ...core.columns import AREA, CAPILLARY_LENGTH, RATIO, TENSION, VOLUME
from ...experiment.archive import Batch, DropSeries, FrameResult
from ...experiment.archive.series import SeriesCollector, SeriesDrop
from .batch_flags import BatchFlags
from .report import Report

_SPOKEN = {"delta_rho": "density difference"}


class TensionReport(Report):
    def __init__(self, batch: Batch, flags: BatchFlags) -> None:
        super().__init__(batch, flags)
        self._collector = SeriesCollector()

    def add(self, result: FrameResult) -> None:
        self._collector.add(result)
        super().add(result)

    def finding(self, result: FrameResult) -> str:
        assert result.drop is not None
        if result.tension is not None:
            return TENSION.stated(result.tension)
        return f"tension / density difference = {RATIO.text(result.drop.tension_per_delta_rho)} {RATIO.unit}"

    def details(self, result: FrameResult) -> dict[str, object]:
        drop = result.drop
        assert drop is not None
        causes = ", ".join(f"{_SPOKEN.get(name, name)} {u:.2%}" for name, u in drop.terms.items() if u)
        shape = f"capillary length {CAPILLARY_LENGTH.stated(drop.capillary_length)}, Bond {drop.bond:.4f}"
        shape += f", Worthington {drop.worthington:.2f}" if drop.worthington else ""
        edge = f"residual {drop.residual:.3f} px, blur {drop.blur:.1f} px"
        apart = result.delta_rho and result.delta_rho.format()
        return {
            "rising drop" if drop.rising else "hanging drop": shape,
            "size": drop.volume and drop.area and f"{VOLUME.stated(drop.volume)}, {AREA.text(drop.area)} mm2",
            "picture": f"{1e-3 / drop.pixel_size:#.5g} px/mm, {edge}",
            "densities": result.density_source and f"{apart} kg/m3 apart, by {result.density_source}",
            "cross-check": drop.selected_plane_ratio
            and f"selected plane {drop.selected_plane_ratio - 1:+z.2%}",
            "uncertainty": f"{drop.relative_uncertainty:.2%} (k = 1): {causes}",
        }

    def sum_up(self) -> list[DropSeries]:
        series = self._collector.series()
        for one in series:
            self.say(_describe_series(one))
        return series


def _describe_series(series: DropSeries) -> str:
    count = len(series.drops)
    lines = [f"{series.name}: {count} drop{'s' if count != 1 else ''} in {len(series.time)} frames"]
    lines += [f"  warning: {warning}" for warning in series.warnings]
    for drop in series.drops:
        span = "" if drop.last.time is None else f", {drop.first.time:g} to {drop.last.time:g} s"
        lines.append(f"  drop {drop.number}{span}")
        lines += [f"    {name:15} {text}" for name, text in _findings(drop)]
    return "\n".join(lines)


def _findings(drop: SeriesDrop) -> Iterator[tuple[str, str]]:
    if drop.mean:
        scatter = (
            ""
            if drop.scatter is None
            else f", scatter {drop.scatter / TENSION.size:.2g} over {drop.count} frames"
        )
        yield "mean", f"{TENSION.stated(drop.mean)}{scatter}"
    else:
        yield "mean", f"capillary length {CAPILLARY_LENGTH.stated(drop.capillary_length)}"
    if drop.detached:
        last = drop.last
        frame = f"frame {last.index}" if str(last.source) == drop.series else last.source.name
        tension = f": {TENSION.stated(last.tension)}" if last.tension else ""
        yield "detaches after", frame + tension + (f", {VOLUME.stated(last.volume)}" if last.volume else "")
    if limit := drop.equilibrium:
        law = "a plateau" if limit.law == "plateau" else f"extrapolated ({limit.law})"
        yield "equilibrium", f"{TENSION.stated(limit.tension)}, {law}"
    if wave := drop.oscillation:
        yield "oscillates", f"at {wave.frequency:.4g} Hz, by {wave.area_amplitude:.1%} in area"
        yield "moduli", f"elastic {TENSION.text(wave.elastic)}, viscous {TENSION.stated(wave.viscous)}"
    yield from (("warning", warning) for warning in drop.warnings)
