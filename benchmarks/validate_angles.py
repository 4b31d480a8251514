"""Print the figures of docs/angles.md. It needs the reference pictures in ../shared."""

import math
import sys
from collections import Counter, defaultdict
from pathlib import Path

import numpy as np

from pendrop.vision import NoDropError, measure_angle

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import angle_scores, wetting


def summary(name: str, results: list[tuple[float, float]]) -> None:
    errors, stated = np.abs(results).T
    figures = f"{np.median(errors):.2f}° | {errors.max():.2f}° | {np.median(stated):.2f}°"
    print(f"| {name} | {figures} | {np.sum(errors <= 2 * stated)} of {len(errors)} |")


def rendered() -> None:
    scenes = defaultdict(list)
    for score in angle_scores.rendered():
        if score.reference:
            scenes[score.row["scene"]].append((score.error, score.stated))
    print("| Scene | Median error | Worst | Median stated | Within two stated |\n|---|---|---|---|---|")
    for name, results in {**scenes, "all": [each for group in scenes.values() for each in group]}.items():
        summary(name, results)


def random_rigs(count: int = 500) -> None:
    results, grades = [], Counter()
    for shot in map(wetting.random_shot, range(2000, 2000 + count)):
        try:
            measured = measure_angle(shot.image)
        except NoDropError:
            grades["failed"] += 1
            continue
        is_right_way_up = (measured.geometry == "captive") == shot.scene.rising
        grades["warning" if measured.warnings else "ok" if is_right_way_up else "ok, but upside down"] += 1
        if not measured.warnings:
            results.append((shot.error(measured), math.degrees(measured.angle.uncertainty)))
    summary(f"random rigs without a warning, of {dict(grades)}", results)


def mirrors() -> None:
    kinds = {
        "86° to 94° on a mirror": map(wetting.mirrored_shot, range(100)),
        "66° to 114° on a perfect mirror": map(wetting.steep_shot, range(100, 400)),
        "66° to 114° on a dull solid": (wetting.steep_shot(seed, mirror=False) for seed in range(400, 500)),
    }
    for name, shots in kinds.items():
        grades, stated = Counter(), []
        for shot in shots:
            if (measured := angle_scores.measured_or_none(shot.image)) is None:
                grades["failed"] += 1
                continue
            error = abs(shot.error(measured))
            stated.append(math.degrees(measured.angle.uncertainty))
            grade = (
                "within 1°" if error < 1 else "within three stated" if error < 3 * stated[-1] else "outside"
            )
            grades[grade, "warning" if measured.warnings else "ok"] += 1
        print(f"Drops of {name}: {dict(grades)}, median stated {np.median(stated):.2f}°")


def photographs() -> None:
    scores = angle_scores.photographs()
    print("\n| Photograph | Reference | Error | Stated | Reframed | Warnings |\n" + "|---" * 6 + "|")
    for score in scores:
        reference = f"{score.reference:.1f} ± {score.row['reference_tolerance_deg']}"
        if score.measured is None:
            print(f"| {score.row['file']} | {reference} | failed | | | |")
            continue
        kinds = ", ".join(warning.code for warning in score.measured.warnings)
        figures = f"{score.error:+.1f} | {score.stated:.1f} | {score.reframed:.2f}"
        print(f"| {score.row['file']} | {reference} | {figures} | {kinds} |")
    print(dict(Counter((score.status, "within" if score.is_within else "outside") for score in scores)))
    print(f"Median error {np.median([abs(score.error) for score in scores]):.1f}°")
    print(f"Largest change of a clean result {max(s.reframed for s in scores if s.status == 'ok'):.2f}°")


def altered_photographs() -> None:
    changes, grades = defaultdict(list), Counter()
    for score in angle_scores.photographs():
        for name, copy in angle_scores.altered_copies(score).items():
            grades[copy.status, "within" if copy.is_within else "outside"] += 1
            if score.status == copy.status == "ok":
                changes[name].append(copy.reframed)
    print("\n| Alteration | Median change | Largest | Under 0.2° |\n|---|---|---|---|")
    for name, each in changes.items():
        figures = f"{np.median(each):.2f}° | {max(each):.2f}°"
        print(f"| {name} | {figures} | {np.less(each, 0.2).sum()} of {len(each)} |")
    print(dict(grades))


if __name__ == "__main__":
    rendered()
    random_rigs()
    mirrors()
    photographs()
    altered_photographs()
