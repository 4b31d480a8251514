"""From a run's raw data to results. A live run and reprocessing call the same functions.

old = analyse(run)             # all points; `.leak`, `.ageing` and `.bubble_point` for those kinds
new = reprocess(run, dataclasses.replace(current_method(run), density_source="model"))
compare(old, new).results
"""

from ..store.description import ChemicalSample, Description
from .changes import compare
from .comparison import compare_runs
from .database import load_analysis
from .description import describe, read_description
from .processing import analyse, analyses, current_method, exclude, reprocess
from .records import Analysis, PointResult
from .run_series import tension_series

__all__ = [
    "Analysis",
    "ChemicalSample",
    "Description",
    "PointResult",
    "analyse",
    "analyses",
    "compare",
    "compare_runs",
    "current_method",
    "describe",
    "exclude",
    "load_analysis",
    "read_description",
    "reprocess",
    "tension_series",
]
