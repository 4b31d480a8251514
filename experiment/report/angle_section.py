"""The report's section on contact angles."""

from functools import partial
from itertools import cycle

import numpy as np

from ...analysis.dynamics.hysteresis import Hysteresis
from ...analysis.dynamics.isotherms import group_isotherms
from ...core.charts import Chart
from ...core.columns import CONTACT_ANGLE, PRESSURE, TEMPERATURE, TIME
from ...core.figures import COLOURS, Figure
from ..angle_course import draw_angles
from ..results import PointResult
from .blocks import Block, Grid, Plot, Section, Subject

_MOST_COURSES = 12


def angles(subject: Subject) -> Section | None:
    if not (points := subject.points("angle")):
        return None
    rows = []
    for point in points:
        row = {"Point": str(point.number)} | TEMPERATURE.entry(point.temperature)
        row |= PRESSURE.entry(point.pressure) | CONTACT_ANGLE.entry(point.angle, "At rest")
        for name, angle in point.moving_angles.items():
            row |= CONTACT_ANGLE.entry(angle, name.capitalize())
        rows.append(row | {"Status": point.status})
    blocks: list[Block] = []
    if len(placed := [point for point in points if point.angle and point.pressure]) > 1:
        blocks.append(Plot("angles", "Contact angles against pressure.", partial(_draw_states, placed)))
    blocks.append(Grid.of("Contact angles, through the denser phase.", rows, "Status"))
    for point in [point for point in points if point.hysteresis][:_MOST_COURSES]:
        caption = f"Point {point.number}: the angle and the contact line against time."
        blocks.append(Plot(f"angle-{point.number}", caption, partial(_draw_course, point), (7.6, 4.4)))
    return Section("Contact angles", blocks)


def _draw_states(points: list[PointResult], figure: Figure) -> None:
    chart = Chart(figure.subplots(), PRESSURE, CONTACT_ANGLE)
    groups = group_isotherms([float(point.temperature or 0) for point in points])
    for group, colour in zip(groups, cycle(COLOURS)):
        own = [points[index] for index in group]
        at = f", {TEMPERATURE.stated(own[0].temperature.value, '.2f')}" if own[0].temperature else ""
        found = [{"at rest": p.angle, **p.moving_angles} for p in own]
        for name, mark in (("advancing", "^"), ("at rest", "o"), ("receding", "v")):
            pairs = [(point.pressure, each[name]) for point, each in zip(own, found, strict=True)]
            size = {"ms": 10, "mfc": "none"} if name == "at rest" else {"ms": 5}
            chart.bars(pairs, fmt=mark, color=colour, label=name + at, **size)
    chart.legend()


def _draw_course(point: PointResult, figure: Figure) -> None:
    course = [drop for drop in point.counted_drops if drop.is_of_course]
    times = np.array([drop.time - course[0].time for drop in course])
    contacts, sound = [d.contact for d in course if d.contact], [d.status == "ok" for d in course]
    draw_angles(figure, times, TIME.axis, contacts, sound, point.hysteresis or Hysteresis())
