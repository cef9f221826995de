"""Filling a page's template. Styles and scripts go inside it, so that it is one file and needs no network."""

from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined

from hypercube_core.phrases import count


def render(template: str, **values: object) -> bytes:
    return _environment().get_template(template).render(values).encode()


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("hypercube_protocols.pages"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.filters.update(counted=count, thousands="{:,}".format)
    return environment
