"""Pages from templates: every value escaped, the style sheet inline, and nothing else allowed to load."""

import base64
import hashlib

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from service.reports import text

FILTERS = (
    text.brief,
    text.chance,
    text.clip,
    text.counted,
    text.fixed,
    text.instant,
    text.number,
    text.p_value,
    text.percent,
)
LOADER = PackageLoader("service.reports")


def _shown(value: object) -> object:
    return text.visible(value) if isinstance(value, str) and not isinstance(value, Markup) else value


ENVIRONMENT = Environment(
    loader=LOADER,
    autoescape=True,
    undefined=StrictUndefined,
    finalize=_shown,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
ENVIRONMENT.filters.update({function.__name__: function for function in FILTERS})
STYLE = LOADER.get_source(ENVIRONMENT, "style.css")[0]
_DIGEST = base64.b64encode(hashlib.sha256(STYLE.encode()).digest()).decode()
#: A page repeats it in a tag, so that it still holds in a saved copy.
CONTENT_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_DIGEST}'; img-src data:; base-uri 'none'; form-action 'none'"
)


def render(template: str, **values: object) -> str:
    page = ENVIRONMENT.get_template(template)
    return page.render(style=Markup(STYLE), policy=Markup(CONTENT_POLICY), **values)
