"""The feedback pages and the class report: single files, with no script and nothing to fetch."""

import math
import statistics
from collections import Counter
from collections.abc import Sequence
from functools import cache
from urllib.parse import quote

import jinja2

from dsplab.course.grading.gradebook import Marks
from dsplab.course.grading.handout import Handout, id_of_test
from dsplab.course.grading.record import Record
from dsplab.course.grading.result import Result

_MOST_BARS = 12
_MOST_MISTAKES = 15


def number(value: float) -> str:
    """Write a score: 18, not 18.0, and without the dust of adding tenths."""
    return f"{round(value, 6):.10g}"


def feedback(handout: Handout, result: Result, record: Record | None, marks: Marks | None) -> str:
    """Return a student's page. It holds only what the student wrote, or could see in a check."""
    parts = []
    if record and marks:
        cells = {task.id: (id_of_test(task.id), float(task.points)) for task in handout.tasks}
        cells |= {name: (name, points) for name, points in handout.written.items()}
        for cell in handout.given.cells:
            if cell.id in cells:
                graded, points = cells[cell.id]
                parts.append(
                    {
                        "name": cell.id,
                        "earned": marks.points.get(graded),
                        "points": points,
                        "by_hand": graded in marks.by_hand,
                        "verdict": record.verdicts.get(cell.id),
                        "answer": record.answers.get(cell.id),
                        "comment": marks.comments.get(cell.id),
                    }
                )
    return _template("feedback.html").render(handout=handout, result=result, parts=parts)


def report(handout: Handout, results: Sequence[Result], notes: Sequence[str]) -> str:
    """Return the instructor's page about the whole class."""
    graded = [result for result in results if result.score is not None]
    scores = [result.score for result in results if result.score is not None]
    hints = {(task.id, m.name): m.hint for task in handout.tasks for m in task.mistakes}
    made = Counter(pair for result in graded for pair in result.mistakes.items())
    return _template("report.html").render(
        handout=handout,
        results=results,
        graded=len(graded),
        waiting=sum(result.waiting for result in results),
        summary=_summary(scores),
        spread=_spread(scores, handout.max_score),
        passes=[(task, sum(task.id in r.passed for r in graded)) for task in handout.tasks],
        mistakes=[(*pair, n, hints.get(pair, "")) for pair, n in made.most_common(_MOST_MISTAKES)],
        notes=notes,
    )


def _summary(scores: list[float]) -> dict[str, float]:
    ways = {"Lowest": min, "Median": statistics.median, "Mean": statistics.fmean, "Highest": max}
    return {name: round(way(scores), 1) for name, way in ways.items() if scores}  # type: ignore[operator]


def _spread(scores: list[float], top: float) -> list[tuple[str, int]]:
    """Count the scores in bands of whole points. The last band takes any extra credit."""
    width = max(1, math.ceil(top / _MOST_BARS))
    last = int(top // width)
    counts = Counter(min(int(score // width), last) for score in scores)
    labels = [f"{n * width} to under {(n + 1) * width}" for n in range(last)]
    labels.append(number(top) if last * width == top else f"{last * width} to {number(top)}")
    return [(label, counts[n]) for n, label in enumerate(labels)]


@cache
def _template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(str(__package__)),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, quote=quote)
    return environment.get_template(name)
