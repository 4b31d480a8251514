import ast
import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import ROOT

ROWS = [
    ["core"],
    ["vision", "instrument"],
    ["analysis"],
    ["calibration"],
    ["experiment"],
    ["simulator"],
    ["gui"],
    ["cli"],
]
ROW_OF = {folder: row for row, folders in enumerate(ROWS) for folder in folders}


def source_files():
    files = (path for folder in ROW_OF for path in (ROOT / folder).rglob("*"))
    return [path.relative_to(ROOT) for path in files if path.is_file() and "__pycache__" not in path.parts]


def imported_folders(path):
    for node in ast.walk(ast.parse((ROOT / path).read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.level == len(path.parts):
            yield from [node.module.split(".")[0]] if node.module else [name.name for name in node.names]
        elif isinstance(node, ast.Import | ast.ImportFrom) and not getattr(node, "level", 0):
            assert not ast.unparse(node).split()[1].startswith("pendrop"), f"{path}: import relatively"


def test_a_folder_imports_only_from_rows_below_its_own():
    upward = [
        (path.as_posix(), folder)
        for path in source_files()
        if path.suffix == ".py"
        for folder in imported_folders(path)
        if folder != path.parts[0] and ROW_OF.get(folder, -1) >= ROW_OF[path.parts[0]]
    ]
    assert not upward


def test_only_vision_reaches_into_a_drop():
    private = re.compile(r"(?<!self)\._(outline|grid|budget)\b|\b_budget=")
    files = [path for path in source_files() if path.suffix == ".py" and path.parts[0] != "vision"]
    assert not [path for path in files if private.search((ROOT / path).read_text(encoding="utf-8"))]


def test_the_wheel_holds_every_source_and_data_file_and_no_tests(tmp_path):
    copy = shutil.copytree(
        ROOT, tmp_path / "copy", ignore=shutil.ignore_patterns(".*", "build", "*.egg-info")
    )
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, copy]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        held = {name for name in wheel.namelist() if name.startswith("pendrop/")}
    wanted = {path.as_posix() for path in source_files()} | {"__init__.py", "__main__.py"}
    manual = [*ROOT.glob("docs/*.md"), *ROOT.glob("docs/images/*.png")]
    wanted |= {path.relative_to(ROOT).as_posix() for path in manual} | {
        "README.md",
        "LICENSE",
        "CITATION.cff",
    }
    assert held == {f"pendrop/{name}" for name in wanted}


@pytest.mark.parametrize("heavy", ["numpy", "pydantic"])
def test_help_imports_nothing_heavy(tmp_path, heavy):
    code = f"import sys; from pendrop.cli import main; main(['--help']); sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=tmp_path).returncode == 0


@pytest.mark.parametrize(
    ("command", "picture"), [(["measure", "--needle", "1.65mm"], "water.png"), (["angle"], "sessile.png")]
)
def test_measuring_a_picture_does_not_wait_for_scipy(tmp_path, command, picture):
    """Its import takes longer than all the rest of the command, and each worker process would pay it too."""
    words = [*command, str(ROOT / "docs" / "images" / picture)]
    code = f"import sys; from pendrop.cli import main; sys.exit(main({words!r}) or 'scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, cwd=tmp_path).returncode == 0
