"""A model's report: one HTML page that needs nothing else, and no server or database to make."""

import json
import math
from collections.abc import Sequence
from itertools import count
from typing import TYPE_CHECKING

import vicore
from service.reports import words
from service.reports.checks import check_panels
from service.reports.effects import MOST_PANELS, drawable, effect_panels
from service.reports.forest import forests
from service.reports.groups import group_panels
from service.reports.history import history_panels
from service.reports.markup import render
from service.reports.terms import terms_of
from service.reports.text import clip, fixed, number

if TYPE_CHECKING:
    from service.models.timeline import Timeline

#: Beyond this many terms, tests that repeat a row of the coefficient table are left out.
ALL_TESTS = 30


def render_report(
    model: vicore.Model,
    *,
    title: str | None = None,
    level: float = 0.95,
    provenance: Sequence[str] = (),
    timeline: "Timeline | None" = None,
) -> str:
    """`provenance` is a few phrases to set under the title. It takes a second or so, on any thread."""
    from service.reports.drawing import draw

    described = model.describe(level)
    spec, terms, numbers = described.spec, terms_of(model, described), count()
    plain, bases = forests(described.coefficients, terms)
    loss, courses = history_panels(timeline, described.coefficients, terms, level) if timeline else ([], [])
    settings = json.dumps(spec.model_dump(mode="json", exclude_none=True), indent=2, ensure_ascii=False)
    return render(
        "report.html",
        title=clip(title or f"Model of {words.response_of(spec)}"),
        provenance=provenance,
        model=described,
        level=level,
        formula=spec.written,
        lead=words.lead(described),
        facts=list(words.facts(model, described, level)),
        plain=plain,
        bases=bases,
        ratio=_ratio if spec.chosen_link.name in words.RATIO_LINKS else None,
        joint=[t for t in described.terms if len(terms) <= ALL_TESTS or t.df > 1 or t.edf is not None],
        effects=effect_panels(model, terms, level),
        n_drawable=len(drawable(terms)),
        most_effects=MOST_PANELS,
        groups=group_panels(model, described, level),
        loss=loss,
        courses=courses,
        checks=check_panels(model.link, described),
        diagnoses=list(words.diagnoses(spec, described.diagnostics, level)) if described.diagnostics else [],
        settings=settings.split("\n"),
        draw=lambda panel: draw(panel.chart, clip(panel.title), next(numbers)),
    )


def _ratio(estimate: float | None) -> str:
    ratio = None if estimate is None or abs(estimate) > 700 else math.exp(estimate)
    return fixed(ratio, 3) if ratio and 0.1 <= ratio < 100 else number(ratio, 3)
