"""`pendrop measure` and `pendrop angle`: pictures, stacks and videos to tensions and contact angles."""

from ...core.scales import parse_line
from ..options import parsed
from .batch_flags import BatchFlags
from .picture_options import Baseline, Marks


def measure(flags: BatchFlags, marks: Marks) -> None:
    """Measure the tension of the drop in each picture or frame.

    Example: pendrop measure water.png --needle 1.65mm --delta-rho 997kg/m3 --overlay fits

    Example: pendrop measure ageing.avi --needle 1.65mm --delta-rho 997kg/m3 --every 1s --plot ageing.png

    Example: pendrop measure run7 --needle 1.65mm --drop n-decane --ambient CO2 --conditions log.xlsx
    --output run7.csv
    """
    from ...experiment.archive import BatchSettings
    from .tension_report import TensionReport

    flags.run(BatchSettings(corrections=marks.corrections(), **flags.settings()), TensionReport)


def angle(flags: BatchFlags, *, baseline: Baseline = None) -> None:
    """Measure the contact angle of a sessile drop or a captive bubble in each picture or frame.

    The angle is given through the denser phase. It needs no flags: a scale adds the base diameter and the
    volume, and densities add the tension of a large drop.

    Example: pendrop angle drop.png --overlay fits

    Example: pendrop angle bubble.avi --scale 57.2px/mm --every 1s --plot angles.png
    """
    from ...experiment.archive import AngleSettings
    from .angle_report import AngleReport

    settings = AngleSettings(**flags.settings(), baseline=parsed("--baseline", baseline, parse_line))
    flags.run(settings, AngleReport)
