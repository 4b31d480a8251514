"""What `pendrop measure` and `pendrop angle` show of each frame, and write once all are measured."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...core import InputError
from ..output import json_line, quoted, tell, tell_each
from .batch_flags import BatchFlags
from .output import note_on_missing_uncertainties

if TYPE_CHECKING:
    from ...experiment.archive import Batch, DropSeries, FrameResult
    from ...experiment.archive.angle_series import AngleSeries


class Report:
    """Shows each result, and writes the series' table and plots, and a run folder of the `kept` ones."""

    def __init__(self, batch: "Batch", flags: BatchFlags) -> None:
        self.batch, self.flags, self.failed = batch, flags, 0
        self.kept: list[FrameResult] = []
        self._not_given: dict[str, None] = {}

    def check(self) -> None:
        """Refuse before the work what could not be written after it, and tell what is known already."""
        from ...core.table_writer import check_output
        from ...experiment.archive.output import SUFFIXES
        from ...experiment.archive.plot import plot_paths
        from ...experiment.archive.run_folder import check_run_folder

        flags, output, drops = self.flags, self.flags.output, self.flags.drops
        if (drops or flags.plot) and not self.batch.series:
            raise InputError(
                "--drops and --plot need a series: a video, a stack or several pictures in a folder"
            )
        if output and drops and str(output.resolve()).casefold() == str(drops.resolve()).casefold():
            raise InputError("--output and --drops must be different files")
        if drops:
            self.batch.check_spares(drops)
            check_output(drops, overwrite=flags.overwrite, suffixes=SUFFIXES)
        if flags.plot:
            for plot in plot_paths(flags.plot, len(self.batch.series), overwrite=flags.overwrite):
                self.batch.check_spares(plot)
        if flags.run_folder:
            check_run_folder(self.batch, flags.run_folder)
            for path in filter(None, (output, flags.overlay, drops, flags.plot)):
                if path.resolve().is_relative_to(flags.run_folder.resolve()):
                    raise InputError(f"--run-folder must stay empty until the end: put {path} outside it")
        if self.batch.conditions_summary:
            tell(f"note: {self.batch.conditions_summary}")
        tell_each("warning", self.batch.notices)

    def describe(self, result: "FrameResult") -> str:
        """Return the lines for a frame that was measured."""
        raise NotImplementedError

    def add(self, result: "FrameResult") -> None:
        if self.flags.as_json:
            print(json_line(result.row()), flush=True)
        if result.status == "failed":
            self.failed += 1
            tell(f"error: {result.messages[0]}")
            return
        self._not_given |= dict.fromkeys(result.not_given or ())
        if not self.flags.as_json:
            print(self.describe(result), flush=True)

    def finish(self) -> None:
        if self.failed and len(self.batch) > 1:
            tell(f"{self.failed} of {len(self.batch)} frames could not be measured")
        if self._not_given:
            tell(note_on_missing_uncertainties(tuple(self._not_given)))

    def write(self, series: "Sequence[DropSeries | AngleSeries]") -> None:
        from ...experiment.archive import export_drops, save_plots, save_run

        if self.flags.drops:
            export_drops(series, self.flags.drops, about=self.batch.about(), overwrite=self.flags.overwrite)
        if self.flags.plot:
            save_plots(series, self.flags.plot, overwrite=self.flags.overwrite)
        if self.flags.run_folder:
            count = save_run(self.batch, self.kept, self.flags.run_folder)
            points = f"{count} point{'s' if count != 1 else ''}"
            tell(f"made a run of {points}: see `pendrop report {quoted(self.flags.run_folder)}`")
