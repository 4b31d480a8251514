from dataclasses import replace

import pytest
from PIL import Image

from pendrop.experiment import results
from pendrop.experiment.archive import Batch, BatchSettings
from pendrop.experiment.store import Run
from pendrop.gui.analyse.run_settings import RunSettings
from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.widgets.column_chooser import ColumnChooser
from support import stored_runs
from support.recordings import still


def choose_shot_and_ch2(chooser, click, wait):
    click(chooser.button)
    wait(lambda: chooser.boxes)
    box = chooser.boxes["file"]
    assert [box.itemText(n) for n in range(2, box.count())] == ["Shot", "CH1", "CH2"]
    box.setCurrentIndex(2)
    chooser.boxes["delta_rho"].setEditText("CH2 (g/cm3)")
    click(chooser.dialog.buttons["Use these"])


def test_a_column_is_chosen_in_the_window(open_window, wait, click, tmp_path):
    Image.fromarray(still()).save(tmp_path / "a.png")
    (tmp_path / "log.csv").write_text("Logger 4\nShot;CH1;CH2\na.png;23,5;0,997\n")
    window = open_window(AnalyseWorkspace)
    workspace = window.workspaces["analyse"]
    workspace.open_paths([tmp_path / "a.png", tmp_path / "log.csv"])
    settings = workspace.archive.settings
    chooser = settings.chooser
    choose_shot_and_ch2(chooser, click, wait)
    assert chooser.button.text() == "Columns (2 chosen)…"
    (frame,) = Batch(tmp_path / "a.png", replace(settings.settings(), needle_diameter=1e-3)).frames()
    assert frame.state.delta_rho.value == pytest.approx(997)


def test_a_stored_run_takes_chosen_densities(open_window, wait, click, tmp_path):
    row = stored_runs.DICKSON[0]
    with stored_runs.new_run(tmp_path / "run") as run:
        stored_runs.add_point(run, 1, row)
        run.end("finished")
    (table := tmp_path / "rho.csv").write_text(f"T (K),P (Pa),A,B\n344.3,{row[0]},700,100\n")
    workspace = open_window(AnalyseWorkspace).workspaces["analyse"]
    workspace.open_paths([tmp_path / "run"])
    wait(lambda: workspace.findChild(RunSettings))
    settings = workspace.findChild(RunSettings)
    settings.fields["density-table"].enter(str(table))
    settings.chooser.ask()
    wait(lambda: settings.chooser.boxes)
    for name, header in (("heavy_density", "A (kg/m3)"), ("light_density", "B (kg/m3)")):
        settings.chooser.boxes[name].setEditText(header)
    click(settings.chooser.dialog.buttons["Use these"])
    click(settings.reprocess_button)
    wait(lambda: not settings.changes())
    (point,) = results.analyse(Run(tmp_path / "run")).points
    assert point.tension.value / point.tension_per_delta_rho.value == pytest.approx(600)


@pytest.mark.parametrize(
    "text",
    [
        "Shot;a.png;b.png;c.png;d.png\nCH1;23,5;23,6;23,7;23,8\nCH2;0,997;0,996;0,995;0,994\n",
        "Logger 4\nShot,a.png,b.png\nCH1,23.5,23.6\nCH2,0.997,0.996\n",
        "Shot,CH1,CH2\na.png,23.5,0.997\nb.png,23.6,0.996\nc.png,23.7,0.995\nd.png,23.8,0.994\n",
    ],
    ids=["transposed", "transposed under a title", "upright"],
)
def test_headers_are_offered_whichever_way_the_table_lies(app, wait, click, tmp_path, text):
    Image.fromarray(still()).save(tmp_path / "a.png")
    (table := tmp_path / "log.csv").write_text(text)
    chooser = ColumnChooser(lambda: [table], lambda: {"file": "Name", "delta_rho": "Δρ"}, pytest.fail)
    chooser.show()
    choose_shot_and_ch2(chooser, click, wait)
    chooser.close()
    settings = BatchSettings(needle_diameter=1e-3, conditions=table, columns=chooser.choices.columns)
    (frame,) = Batch(tmp_path / "a.png", settings).frames()
    assert frame.state.delta_rho.value == pytest.approx(997)
