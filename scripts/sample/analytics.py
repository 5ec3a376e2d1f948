"""The rows of every analytics view, including each form's own."""

from __future__ import annotations

import json

from client import Json
from stack import Stack


def record(stack: Stack) -> list[Json]:
    views = [view["name"] for view in json.loads(stack.run("analytics", "describe", "--json"))]
    for form in stack.export("forms"):
        views.extend(form["views"])
    return [{"view": view, "rows": stack.export(view)} for view in views]
