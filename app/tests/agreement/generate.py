"""Writes small random XLSForms, each with the XForm that pyxform makes of it: generate.py FOLDER FIRST_SEED COUNT."""

import random
import sys
from dataclasses import dataclass
from pathlib import Path

import openpyxl
from pyxform.xls2xform import convert

COLUMNS = ["type", "name", "label", "relevant", "constraint", "calculation", "default", "trigger", "repeat_count"]
COLUMNS += ["choice_filter", "parameters", "read_only"]
CHOICES = [
    ["list_name", "name", "label", "zone"],
    ["zones", "n", "North", ""],
    ["zones", "s", "South", ""],
    ["pests", "rust", "Rust", ""],
    ["pests", "borer", "Borer", ""],
    ["pests", "3", "Rats", ""],
    ["towns", "1", "Northtown", "n"],
    ["towns", "1", "Southtown", "s"],
    ["towns", "2", "Río <Alto>", "s"],
]
TYPES = {
    "number": ["integer", "decimal"],
    "text": ["text"],
    "date": ["date", "dateTime"],
    "zone": ["select_one zones"],
    "pests": ["select_multiple pests"],
    "point": ["geopoint"],
}
DEFAULTS = {"integer": "4", "decimal": "2.5", "text": "caña", "date": "2026-02-28", "select_one zones": "s"}


@dataclass
class Field:
    name: str
    kind: str
    repeats: tuple[str, ...]


class Form:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.rows = []
        self.fields = []
        self.repeats = ()
        for _ in range(self.random.randint(8, 14)):
            self.add_item(depth=0)

    def chance(self, odds):
        return self.random.random() < odds

    def pick(self, *makers):
        """Each maker gives an expression, or None if the form has nothing for it yet."""
        while not (made := self.random.choice(makers)()):
            pass
        return made

    def one(self, kind, template="{}"):
        """A field that has one value here."""
        seen = [it for it in self.fields if it.kind == kind and it.repeats == self.repeats[: len(it.repeats)]]
        return seen and template.format(f"${{{self.random.choice(seen).name}}}")

    def many(self, kind, template):
        """A field of a repeat that has ended, directly below here."""
        seen = [it for it in self.fields if it.kind == kind and it.repeats and it.repeats[:-1] == self.repeats]
        if not seen:
            return None
        field = self.random.choice(seen)
        return template.format(f"${{{field.name}}}", f"${{{field.repeats[-1]}}}", field.name)

    def number(self, depth=2):
        if depth == 0:
            return self.one("number") or self.random.choice(["0", "1", "3", "2.5"])

        def inner():
            return self.number(depth - 1)

        return self.pick(
            lambda: self.one("number"),
            lambda: f"({inner()} {self.random.choice(['+', '-', '*', 'div', 'mod'])} {inner()})",
            lambda: f"round({inner()}, {self.random.randint(0, 2)})",
            lambda: f"{self.random.choice(['int', 'abs', 'number'])}({inner()})",
            lambda: f"min({inner()}, {inner()})",
            lambda: f"coalesce({inner()}, 7)",
            lambda: f"if({self.test(depth - 1)}, {inner()}, {inner()})",
            lambda: self.one("text", "string-length({})"),
            lambda: self.one("pests", "count-selected({})"),
            lambda: self.one("date", "(today() - {})"),
            lambda: self.one("date", "number(decimal-date-time({}))"),
            lambda: self.one("point", "round(distance({}, '14 -90'))"),
            lambda: self.many("number", "sum({0})"),
            lambda: self.many("number", "count({1})"),
            lambda: self.many("number", "count-non-empty({0})"),
            lambda: self.many("number", "sum({0}[. > 2])"),
            lambda: not self.repeats and self.many("number", "indexed-repeat({0}, {1}, 2)"),
        )

    def text(self, depth=2):
        if depth == 0:
            return self.one("text") or self.random.choice(["''", "'a'", "'ñ b'"])

        def inner():
            return self.text(depth - 1)

        return self.pick(
            lambda: self.one("text"),
            lambda: f"concat({inner()}, '-', {inner()})",
            lambda: f"concat('#', round({self.number(0)}, 1))",
            lambda: f"substr({inner()}, {self.random.randint(-2, 2)}, 3)",
            lambda: f"translate({inner()}, 'ab', 'X')",
            lambda: f"normalize-space({inner()})",
            lambda: f"digest({inner()}, 'MD5', 'hex')",
            lambda: f"if({self.test(depth - 1)}, {inner()}, {inner()})",
            lambda: self.one("pests", "selected-at({}, 0)"),
            lambda: self.one("town", "jr:choice-name({0}, '{0}')"),
            lambda: self.one("date", "format-date({}, '%e %b %Y %H')"),
            lambda: self.one("date", "string(date({} + 30))"),
            lambda: self.one("point", "selected-at({}, 2)"),
            lambda: self.many("text", "join('/', {0})"),
        )

    def test(self, depth=2):
        inner = max(depth - 1, 0)
        return self.pick(
            lambda: f"{self.number(inner)} {self.random.choice(['<', '>=', '=', '!='])} {self.number(0)}",
            lambda: f"{self.text(inner)} != ''",
            lambda: self.one("number", "{} != ''"),
            lambda: self.one("zone", "{} = 's'"),
            lambda: self.one("pests", "selected({}, 'rust')"),
            lambda: self.one("date", "{} <= date('2026-03-01')"),
            lambda: self.one("test"),
            lambda: depth and f"not({self.test(inner)})",
            lambda: depth and f"({self.test(inner)} {self.random.choice(['and', 'or'])} {self.test(inner)})",
        )

    def add_row(self, row, kind=None):
        row["name"] = f"q{len(self.rows)}"
        if self.chance(0.25):
            row["relevant"] = self.test()
        self.rows.append(row)
        if kind:
            self.fields.append(Field(row["name"], kind, self.repeats))
        return row["name"]

    def add_item(self, depth):
        draw = self.random.random()
        if draw < 0.2 and depth < 2:
            self.add_group(depth)
        elif draw < 0.5:
            kind = self.random.choice(["number", "number", "text", "text", "test"])
            self.add_row({"type": "calculate", "calculation": getattr(self, kind)()}, kind)
        elif draw < 0.6 and (zone := self.one("zone")):
            self.add_row({"type": "select_one towns", "label": "Town", "choice_filter": f"zone = {zone}"}, "town")
        else:
            self.add_question()

    def add_question(self):
        kind = self.random.choice([*TYPES, "number", "number", "zone"])
        row = {"type": self.random.choice(TYPES[kind]), "label": "Q"}
        beside = [it for it in self.rows if it.get("repeats") == self.repeats and it["type"] == "integer"]
        if kind == "number" and beside and self.chance(0.3):
            row |= {"trigger": f"${{{self.random.choice(beside)['name']}}}", "calculation": self.number(1)}
        elif row["type"] in DEFAULTS and self.chance(0.3):
            row |= {"default": DEFAULTS[row["type"]], "read_only": self.random.choice(["", "yes"])}
        elif kind == "number" and self.chance(0.3):
            row["constraint"] = f". != {self.number(0)} or . = ''"
        if kind == "pests" and self.chance(0.5):
            row["parameters"] = f"randomize=true seed={self.random.randint(1, 99)}"
        self.add_row(row | {"repeats": self.repeats}, kind)

    def add_group(self, depth):
        kind = self.random.choice(["group", "repeat", "repeat"])
        row = {"type": f"begin {kind}", "label": "G"}
        if kind == "repeat" and self.chance(0.3):
            row["repeat_count"] = f"if({self.test(0)}, 2, 3)"
        name = self.add_row(row)

        outer = self.repeats
        if kind == "repeat":
            self.repeats += (name,)
            self.add_row({"type": "calculate", "calculation": "position(..)"}, "number")
        self.add_question()
        for _ in range(self.random.randint(1, 3)):
            self.add_item(depth + 1)
        self.repeats = outer
        self.rows.append({"type": f"end {kind}"})

    def save(self, path):
        book = openpyxl.Workbook()
        book.remove(book.active)
        sheets = {
            "survey": [COLUMNS, *([row.get(column, "") for column in COLUMNS] for row in self.rows)],
            "choices": CHOICES,
            "settings": [["form_title", "allow_choice_duplicates"], [path.stem, "yes"]],
        }
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(path)


folder = Path(sys.argv[1])
first = int(sys.argv[2])
for seed in range(first, first + int(sys.argv[3])):
    workbook = folder / f"{seed}.xlsx"
    Form(seed).save(workbook)
    workbook.with_suffix(".pyxform.xml").write_text(convert(workbook, form_name="data").xform)
