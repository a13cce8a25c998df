"""Reads forms.txt, whose head describes its notation, and makes SQL from it."""

import re
from bisect import bisect
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path

HEADING = re.compile(r"(\w+)(?: \((.+)\))?:")
FORM = re.compile(r"(?:([\d.]+)\* )?(?:\[([-+\w ]+)\] ?)?(.*)")
REFERENCE = re.compile(r"@([A-Za-z_]+)")
STATEMENT = re.compile(r"(?:[^;$]+|\$\$.*?\$\$|\$)+")
SPELLINGS = ("({value})::{type}", "(SELECT ({value})::{type})::{type}", "stable(({value})::{type})")


@dataclass
class Form:
    line: int
    weight: float
    needs: frozenset
    shuns: frozenset
    sets: frozenset
    text: str


@dataclass
class Rule:
    type: str | None
    forms: list = field(default_factory=list)
    fitting: dict = field(default_factory=dict)

    def forms_under(self, flags):
        """Returns the forms that may be used under these flags, and their summed weights."""
        if flags not in self.fitting:
            forms = [form for form in self.forms if form.needs <= flags and not form.shuns & flags]
            self.fitting[flags] = forms, list(accumulate(form.weight for form in forms))
        return self.fitting[flags]


def read_rules(path=Path(__file__).with_name("forms.txt")):
    rules = {}
    for number, line in enumerate(path.read_text().splitlines(), 1):
        text = line.strip()
        if not text or text.startswith("# ") or text == "#":
            continue
        if not line.startswith(" "):
            name, type_name = HEADING.fullmatch(line).groups()
            rule = rules[name] = Rule(type_name)
        elif line.startswith(" " * 8):
            rule.forms[-1].text += " " + text
        else:
            weight, flags, text = FORM.fullmatch(text).groups()
            flags = (flags or "").split()
            rule.forms.append(Form(
                number, float(weight or 1),
                frozenset(flag for flag in flags if flag[0] not in "+-"),
                frozenset(flag[1:] for flag in flags if flag[0] == "-"),
                frozenset(flag[1:] for flag in flags if flag[0] == "+"),
                "" if text == "NOTHING" else text))
    return rules


RULES = read_rules()


class Case:
    """The statements of one transaction on one table.

    Every choice is recorded under its place in the derivation. Without a source of random numbers
    a case repeats the choices that it is given, and takes the first form wherever it has none. So
    leaving choices out makes a case simpler.
    """

    def __init__(self, table, random=None, given=None):
        self.table = table
        self.random = random
        self.given = given or {}
        self.choices = {}
        self.flags = set()
        self.lines = set()
        self.parameters = ["count"]  # SQL has no empty list of parameters, so one goes unused
        self.centre = self.choose(("centre",), table.centres)
        text = self.expand("case", (), table.flags, ((), {}))
        types = ", ".join(self.type_of(name) for name in self.parameters)
        text = text.replace("@types", f"({types})")
        self.statements = [part.strip() for part in STATEMENT.findall(text) if part.strip()]

    def choose(self, place, options, summed_weights=None):
        if not self.random:
            index = self.given.get(place, 0) % len(options)
        elif summed_weights:
            index = bisect(summed_weights, self.random.random() * summed_weights[-1])
        else:
            index = self.random.randrange(len(options))
        if index:
            self.choices[place] = index
        return options[index]

    def without(self, place):
        """Returns this case with the simplest forms at a place and everywhere below it."""
        return Case(self.table, given={other: index for other, index in self.choices.items()
                                       if other[:len(place)] != place})

    def type_of(self, name):
        return RULES[name].type.replace("@type", self.table.type)

    def built_in(self, name, place, flags, scope):
        match name:
            case "own_value":
                return self.centre.literal
            case "other_value":
                return self.choose(place, self.table.centres).literal
            case "bad_value":
                return self.choose(place, self.table.bad_values)
            case "true_distance":
                return self.choose(place, self.centre.distances)
            case "wide_distance":
                return self.centre.wide_distance
            case "many_documents":
                step = self.choose(place, (7, 1, 2, 3, 50))
                return ",".join(map(str, range(step % 3, 420, step)))
            case "types":
                return "@types"
            case "arguments":
                flags = flags | {"literal"}
                return ", ".join(
                    f"({self.expand(rule, (*place, n), flags, scope)})::{self.type_of(rule)}"
                    for n, rule in enumerate(self.parameters))
        return self.table.names[name]

    def expand(self, name, place, flags, scope):
        rule = RULES.get(name)
        if rule is None:
            return self.built_in(name, place, flags, scope)
        if rule.type and "literal" not in flags:
            return self.pass_value(name, place, flags, scope)
        form = self.choose(place, *rule.forms_under(flags))
        self.lines.add(form.line)
        if form.sets:
            self.flags |= form.sets
            flags |= form.sets - {"new"}
            if "new" in form.sets:
                scope = place, {}
        if "@" not in form.text:
            return form.text
        seen = []

        def replace(match):
            inner = match[1]
            if not inner.isupper():
                seen.append(inner)
                return self.expand(inner, (*place, inner, seen.count(inner)), flags, scope)
            scope_place, known = scope
            if inner not in known:
                known[inner] = self.expand(inner.lower(), (*scope_place, inner), flags, scope)
            return known[inner]

        return REFERENCE.sub(replace, form.text)

    def pass_value(self, name, place, flags, scope):
        """Writes a typed value in one of the ways in which a query can be given a value."""
        if "bound" in flags and self.choose((*place, "bound"), (False, True), (1, 5)):
            self.parameters.append(name)
            return f"${len(self.parameters)}"
        spelling = self.choose((*place, "spelling"), SPELLINGS, (12, 13, 14))
        value = self.expand(name, place, flags | {"literal"}, scope)
        return spelling.format(value=value, type=self.type_of(name))
