"""The routes from pictures to a tension, for the tests that hold one against another."""

import datetime
import os
from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import cv2
import pytest

from pendrop.calibration import (
    DensitometerCalibration,
    Origin,
    save_record,
)
from pendrop.core import Uncertain
from pendrop.experiment.archive import (
    Batch,
    BatchSettings,
    FluidSettings,
    save_run,
)
from pendrop.experiment.live.meter import LiveMeter, LiveSetup
from pendrop.experiment.live.recording import LiveRecording
from pendrop.experiment.results import analyse, current_method, reprocess
from pendrop.experiment.store import Method, Run
from pendrop.instrument import Frame, Reading
from support import tube
from support.recordings import NEEDLE, still

TABLE = (
    "T (K),P (MPa),rho heavy (kg/m3),rho light (kg/m3)\n298.15,1,997,40\n298.15,2,998,90\n298.15,3,999,150\n"
)
OF_ONE_PHASE = "\n".join(line.rpartition(",")[0] for line in TABLE.splitlines())
STATE = {"temperature": 298.15, "pressure": 2.2e6}
SOURCES = {
    "typed difference": {"delta_rho": 997.0},
    "two typed": {"heavy_density": 1000.0, "light_density": 960.0},
    "one typed and a pure fluid": {"drop": "water", "light_density": 852.0, **STATE},
    "one typed and a model": {"drop": "water", "ambient": "CO2", "heavy_density": 1003.0, **STATE},
    "model": {"drop": "water", "ambient": "CO2", "temperature": 308.15, "pressure": 8.1e6},
    "table": {"density_table": TABLE, **STATE},
    "table and a model": {"drop": "water", "ambient": "CO2", "density_table": OF_ONE_PHASE, **STATE},
    "periods": {"periods": (780.0, 40.0), **STATE},
}
UNITS = {"temperature": "K", "pressure": "Pa"}


def pictures():
    return [still(seed=seed) for seed in range(3)]


def agreeing(tensions):
    return [(pytest.approx(t.value, rel=1e-4), pytest.approx(t.uncertainty, rel=0.05)) for t in tensions]


def pairs(tensions):
    return [(tension.value, tension.uncertainty) for tension in tensions]


def of_drops(analysis):
    return [drop.tension for drop in analysis.points[0].drops]


def saved(folder, images):
    folder.mkdir()
    for number, pixels in enumerate(images):
        cv2.imwrite(str(folder / f"{number:02}.png"), pixels)
    return folder


def measured(folder, settings):
    batch = Batch(folder, settings)
    return batch, list(batch.results(jobs=1))


def run_of(folder, batch, results):
    save_run(batch, results, folder)
    return Run(folder)


def idle_rig(roles=()):
    roles = {role: role for role in roles}
    return SimpleNamespace(
        has=lambda role: False,
        has_automatic=lambda role: False,
        clock=SimpleNamespace(now=lambda: 1.7e9),
        file=SimpleNamespace(roles=roles),
        **dict.fromkeys(roles, SimpleNamespace(identify=lambda: SimpleNamespace(serial_number="1"))),
    )


def recorded(folder, images, setups, densities=None, quantity="density"):
    """Return what Live shows for each picture, and the run. `densities` are read from densitometers."""
    fresh = {role: (Reading(quantity, density, 1.7e9),) for role, density in (densities or {}).items()}
    rig = idle_rig(fresh)
    seen = []
    with LiveRecording(folder, setups[0], now=rig.clock.now, simulated=True) as recording:
        for number, (pixels, setup) in enumerate(zip(images, setups, strict=True)):
            meter = LiveMeter(setup, rig)
            drop, state = meter.measure(pixels), meter.state(fresh)
            recording.add(Frame(pixels, 1.7e9 + 30 * number), drop, state)
            seen.append(drop.tension(state.densities.delta_rho))
    return seen, Run(folder)


@cache
def qt_application():
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    widgets = pytest.importorskip("PyQt6.QtWidgets", exc_type=ImportError)
    return widgets.QApplication.instance() or widgets.QApplication([])


def settings_in_window(tmp_path, choices, texts):
    qt_application()
    from PyQt6 import sip

    from pendrop.gui.analyse.archive_settings import ArchiveSettings
    from pendrop.gui.preferences import Preferences

    panel = ArchiveSettings(Preferences(tmp_path / "gui.json"))
    for name, choice in choices.items():
        panel.fields[name].set_value(choice)
    for name, text in texts.items():
        panel.fields[name].enter(text)
    settings = panel.settings()
    sip.delete(panel)
    return settings


class Routes:
    """Each route returns the tensions of the same series of pictures."""

    def __init__(self, folder, source):
        self.folder, self.pictures = folder, saved(folder / "pictures", pictures())
        self.given = {n: Uncertain(v) if isinstance(v, float) else v for n, v in SOURCES[source].items()}
        if "density_table" in self.given:
            (folder / "table.csv").write_text(self.given["density_table"])
            self.given["density_table"] = folder / "table.csv"
        self.periods, self.records, read = {}, {}, {}
        if densities := self.given.pop("periods", None):
            fluids, t, p, rho = tube.states()
            origin = Origin(serial="1", date=datetime.date(2023, 11, 1))
            record = DensitometerCalibration.from_points(fluids, tube.period(rho, t, p), t, p, origin=origin)
            periods = [float(tube.period(rho, *STATE.values())) for rho in densities]
            self.periods = dict(zip(("heavy_density", "light_density"), periods, strict=True))
            self.records = dict.fromkeys(self.periods, path := save_record(record, folder))
            read = {"periods": tuple(f"{period}s" for period in periods), "calibrations": (path,)}
        self.state = {name: self.given.get(name) for name in ("delta_rho", *STATE)}
        fluids = FluidSettings(
            **{name: value for name, value in self.given.items() if name not in self.state}
        )
        settings = BatchSettings(needle_diameter=NEEDLE, fluids=fluids, frame_rate=1 / 30, **self.state)
        self.batch, self.results = measured(self.pictures, replace(settings, **read))

    def run_folder(self):
        return of_drops(analyse(run_of(self.folder / "run", self.batch, self.results)))

    def reprocess(self):
        run = run_of(self.folder / "run", self.batch, self.results)
        reprocess(run, current_method(run).revised(gravity=Uncertain(9.79)))
        return of_drops(reprocess(run, run.method.with_files(run.path), refit=True))

    def recording(self):
        get = self.given.get
        method = Method(
            drop_fluid=get("drop"), ambient_fluid=get("ambient"), density_table=get("density_table")
        )
        method = replace(method, calibrations=self.records)
        setups = [LiveSetup(method=method, needle=Uncertain(NEEDLE), **self.state)] * 3
        read = {role: get(role).value for role in ("heavy_density", "light_density") if get(role)}
        _, run = recorded(
            self.folder / "live",
            pictures(),
            setups,
            self.periods or read,
            "period" if self.periods else "density",
        )
        return of_drops(analyse(run))

    def window(self):
        texts = {"needle": "1.65 mm", "fps": "30 s"}
        for name, value in self.given.items():
            text = f"{value.value} {UNITS.get(name, 'kg/m3')}" if isinstance(value, Uncertain) else str(value)
            texts[name.replace("_", "-")] = text
        choices = {"source": "delta-rho" if "delta_rho" in self.given else "fluids"}
        if self.periods:
            heavy, light = (f"{period}s" for period in self.periods.values())
            record, choices = self.records["heavy_density"], {"source": "periods"}
            texts |= {"periods": heavy, "light-period": light, "densitometer": str(record)}
        _, results = measured(self.pictures, settings_in_window(self.folder, choices, texts))
        return [result.tension for result in results]
