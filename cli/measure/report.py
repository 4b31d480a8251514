"""What `pendrop measure` and `pendrop angle` show of each frame, and write once all are measured."""

from collections.abc import Sequence

from ...core import InputError
from ...core.table_writer import check_output
from ...experiment.archive import Batch, DropSeries, FrameResult, export_drops, save_plots, save_run
from ...experiment.archive.angle_series import AngleSeries
from ...experiment.archive.output import SUFFIXES
from ...experiment.archive.plot import plot_paths
from ...experiment.archive.run_folder import check_run_folder
from ..output import json_line, quoted, tell, tell_each
from .batch_flags import BatchFlags
from .output import note_on_missing_uncertainties


class Report:
    """Shows each result, and writes the series' table and plots, and a run folder of the `kept` ones."""

    keeps_series = False
    """Whether `sum_up` needs the frames of series among the `kept` ones."""

    def __init__(self, batch: Batch, flags: BatchFlags) -> None:
        self.batch, self.flags, self.failed = batch, flags, 0
        self.kept: list[FrameResult] = []
        self.say = tell if flags.as_json else print
        self._not_given: dict[str, None] = {}

    def check(self) -> None:
        """Refuse before the work what could not be written after it, and tell what is known already."""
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

    def finding(self, result: FrameResult) -> str:
        """Return the words for a frame that was measured."""
        raise NotImplementedError

    def details(self, result: FrameResult) -> dict[str, object]:
        """Return the drop's figures and uncertainty budget, by caption. Empty ones are left out."""
        raise NotImplementedError

    def sum_up(self) -> Sequence[DropSeries | AngleSeries]:
        """`say` what each series shows, and return them."""
        raise NotImplementedError

    def add(self, result: FrameResult) -> None:
        if self.flags.run_folder or (self.keeps_series and result.frame.series):
            self.kept.append(result)
        if self.flags.as_json:
            print(json_line(result.row()), flush=True)
        if result.status == "failed":
            self.failed += 1
            tell(f"error: {result.messages[0]}")
            return
        self._not_given |= dict.fromkeys(result.not_given or ())
        if not self.flags.as_json:
            print(self._describe(result), flush=True)

    def _describe(self, result: FrameResult) -> str:
        frame, in_full = result.frame, len(self.batch) == 1
        label = frame.label + (f" at {frame.time:g} s" if frame.series and frame.time is not None else "")
        rows = [(name, text) for name, text in self.details(result).items() if text] if in_full else []
        rows += [("warning", message) for message in result.messages]
        # In a series the same note would follow every frame.
        rows += [("note", note) for note in result.notes if in_full or not frame.series]
        return "\n".join(
            [f"{label}: {self.finding(result)}", *(f"  {name:13} {text}" for name, text in rows)]
        )

    def finish(self) -> None:
        series = self.sum_up()
        if self.failed and len(self.batch) > 1:
            tell(f"{self.failed} of {len(self.batch)} frames could not be measured")
        if self._not_given:
            tell(note_on_missing_uncertainties(tuple(self._not_given)))
        if self.flags.drops:
            export_drops(series, self.flags.drops, about=self.batch.about(), overwrite=self.flags.overwrite)
        if self.flags.plot:
            save_plots(series, self.flags.plot, overwrite=self.flags.overwrite)
        if self.flags.run_folder:
            count = save_run(self.batch, self.kept, self.flags.run_folder)
            points = f"{count} point{'s' if count != 1 else ''}"
            tell(f"made a run of {points}: see `pendrop report {quoted(self.flags.run_folder)}`")
