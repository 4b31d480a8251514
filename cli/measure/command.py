"""`pendrop measure`: pictures, stacks and videos to tension."""

from typing import TYPE_CHECKING

from ..output import tell
from . import picture_options as picture
from .batch_flags import BatchFlags, batch_command
from .output import describe, describe_series
from .report import Report

if TYPE_CHECKING:
    from ...experiment.archive import Batch, FrameResult


@batch_command
def measure(
    flags: BatchFlags,
    needle_span: picture.NeedleSpan = None,
    scale_points: picture.ScalePoints = None,
    scale_length: picture.ScaleLength = None,
    cut_line: picture.CutLine = None,
) -> None:
    """Measure the tension of the drop in each picture or frame.

    Example: pendrop measure water.png --needle 1.65mm --delta-rho 997kg/m3 --overlay fits

    Example: pendrop measure ageing.avi --needle 1.65mm --delta-rho 997kg/m3 --every 1s --plot ageing.png

    Example: pendrop measure run7 --needle 1.65mm --drop n-decane --ambient CO2 --conditions log.xlsx
    --output run7.csv
    """
    from ...experiment.archive import BatchSettings

    marks = picture.parse_marks(needle_span, scale_points, scale_length, cut_line)
    flags.run(BatchSettings(**flags.settings(), corrections=marks), _TensionReport)


class _TensionReport(Report):
    def __init__(self, batch: "Batch", flags: BatchFlags) -> None:
        from ...experiment.archive.series import SeriesCollector

        super().__init__(batch, flags)
        self._collector = SeriesCollector()

    def describe(self, result: "FrameResult") -> str:
        assert result.drop is not None
        return describe(result, result.drop, in_full=len(self.batch) == 1)

    def add(self, result: "FrameResult") -> None:
        self._collector.add(result)
        if self.flags.run_folder:
            self.kept.append(result)
        super().add(result)

    def finish(self) -> None:
        series = self._collector.series()
        for one in series:
            (tell if self.flags.as_json else print)(describe_series(one))
        super().finish()
        self.write(series)
