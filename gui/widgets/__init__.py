"""The parts that workspaces are built of. Each follows the theme by itself."""

# ruff: noqa: F401
from ..jobs import Job, run_job
from . import dialogs
from .basics import (
    Card,
    ElidedLabel,
    Form,
    Remark,
    button,
    column,
    counted,
    every,
    label,
    panel,
    paragraph,
    plain_tip,
    row,
    scrolling,
    sentence,
    stack,
    styled,
)
from .empty_state import EmptyState
from .fields import Field, FileField, QuantityField, all_valid
from .job_bar import JobBar
from .listing import NO_CORNER, Heading, Listing, Row
from .pickers import Fold, Picker, menu_button, unfold
from .picture_view import PictureView
from .plot import Plot
