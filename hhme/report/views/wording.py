"""How a view names things, and how far it rounds numbers of people."""

import re
import tomllib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from hhme.describe.display_names import RUN, TABLE, checked_display_names
from hhme.report.data.result_data import ResultData, Source
from hhme.report.formatting import people_text, percent, unused
from hhme.report.views import default_names, spoken
from hhme.report.views.default_names import in_words

Names = Mapping[str, str]


class Wording:
    """Names as they are typed, and whole people: for the terminal and notebooks."""

    def name(self, name: str) -> str:
        """Of a class, variant, measure or other plain name."""
        return name

    def compartment(self, name: str) -> str:
        return name

    def series(self, name: str) -> str:
        return name

    def figure(self, path: Sequence[str]) -> str:
        """Of a figure, by the keys that lead to it in a summary."""
        return ".".join(path)

    def key(self, dotted: str) -> str:
        return dotted

    def policy(self, label: str) -> str:
        return label

    def run(self, name: str) -> str:
        """Of one of several that are compared."""
        return name

    def phrase(self, text: str) -> str:
        """A few words, such as "positive for I", that may have compartments among them."""
        return text

    def people(self, count: float) -> str:
        return people_text(count)

    def amount(self, share: float, people: float | None) -> str:
        """A share, and its number of people if there is a head count."""
        return percent(share) + ("" if people is None else f" ({self.people(share * people)})")


AS_TYPED = Wording()


class Display(Wording):
    """Display names, and people to three figures: for pages and plots.

    A user's own name comes before any default. `shown` has the names that were given out so far.
    """

    def __init__(
        self,
        source: Source | None,
        own: Names | None = None,
        classes: Sequence[str] = (),
        flows: default_names.Flows | None = None,
    ) -> None:
        self.document: dict[str, Any] = {}
        """The scenario's tables, if there is one."""
        with suppress(tomllib.TOMLDecodeError):
            self.document = tomllib.loads(source.text) if source else {}
        self.own = checked_display_names(self.document.get(TABLE, {})) | dict(own or {})
        self.runs: dict[str, str] = {}
        self.shown: dict[str, str] = {}
        self._classes = classes
        self._compartments = default_names.compartment_names(
            self._written_flows() if flows is None else flows
        )

    @classmethod
    def of(cls, result: ResultData, extra: Names | None = None) -> "Display":
        own = {**result.display_names, **(extra or {})}
        display = cls(result.source, own, result.classes, result.flow_totals)
        if (away := result.assumptions.get("Away from home")) in result.compartments:
            display._compartments[away] = "Away from home"
        return display

    def shared_with(self, others: Sequence["Display"], runs: Names, extra: Names) -> "Display":
        """Make this serve for several runs. A letter keeps its default only if all agree on it."""
        for other in others:
            self.own = other.own | self.own
            for letter, name in other._compartments.items():
                if self._compartments.setdefault(letter, name) != name:
                    self._compartments[letter] = letter
        self.own.pop(RUN, None)
        self.own |= extra
        for name, title in runs.items():
            self.runs[name] = unused(self._chosen(name, title), self.runs.values())
        return self

    def title(self, default: str) -> str:
        return self._chosen(RUN, default)

    def name(self, name: str) -> str:
        return self._chosen(name, in_words(name))

    def compartment(self, name: str) -> str:
        return self._chosen(name, self._compartments.get(name) or in_words(name))

    def series(self, name: str) -> str:
        first, _, rest = name.partition(".")
        if first in default_names.SERIES and rest:
            default = f"{default_names.SERIES[first]}: {self.compartment(rest)}"
        elif (stem := name.rpartition("."))[0] and stem[2] in default_names.PARTS_OF_OUTCOMES:
            default = f"{self.name(stem[0])}, {default_names.PARTS_OF_OUTCOMES[stem[2]]}"
        elif first == "observed" and rest:
            default = self.name(rest)
        else:
            default = default_names.SERIES.get(name) or self.compartment(name)
        return self._chosen(name, default)

    def figure(self, path: Sequence[str]) -> str:
        match tuple(path):
            case ("people", *inner) if inner[0] not in ("total", "by_class"):
                default = self.figure(inner)
            case ("cumulative_infections",):
                return self.own.get(path[0], "Infections in all")
            case (name,):
                return self.series(name)
            case ("peak" | "final" | "peak_day" as kind, compartment):
                when = {"peak": "at the peak", "final": "at the end", "peak_day": "day of the peak"}
                default = f"{self.compartment(compartment)}, {when[kind]}"
            case ("outcomes", name, part) if part in default_names.PARTS_OF_OUTCOMES:
                default = self.series(f"{name}.{part}")
            case ("measures" | "policy_series" | "observed", name):
                default = self.name(name)
            case ("sitp", size):
                default = f"Chance of infecting a housemate, in a household of {size}"
            case _:
                default = ", ".join(map(self.series, path))
        return self._chosen(".".join(path), default)

    def key(self, dotted: str) -> str:
        table, *parts = dotted.split(".")
        owner, entry = in_words(table), ""
        if parts and parts[0].isdecimal():
            owner = self._entry_name(table, int(parts.pop(0)))
        if parts and parts[-1].isdecimal():
            places = [int(parts.pop())]
            if parts and parts[-1].isdecimal():
                places.insert(0, int(parts.pop()))
            entry = f", {self._item_name('.'.join([table, *parts]), places)}"
        if not (default := default_names.KEYS.get(".".join([table, *parts]), "")):
            counted = (str(int(part) + 1) if part.isdecimal() else part for part in parts)
            rest = default_names.PARTS_OF_KEYS.get(".".join(parts)) or " ".join(counted)
            default = f"{owner}: {rest.replace('_', ' ')}" if rest else owner
        return self._chosen(dotted, default + entry)

    def policy(self, label: str) -> str:
        return self._chosen(label, default_names.control_in_words(label))

    def run(self, name: str) -> str:
        return self.runs.get(name, name)

    def phrase(self, text: str) -> str:
        def shown(word: re.Match[str]) -> str:
            name = word[0] if word[0] in self.own else word[0].removesuffix(".occupancy")
            known = name in self._compartments or name in self.own or name in outcomes
            return spoken.quoted(self.compartment(name)) if known else word[0]

        if text in self.own or " " not in text:
            return self.series(text)
        outcomes = [outcome.get("name") for outcome in self.document.get("outcomes", ())]
        return re.sub(r"^[a-z]{2}", lambda x: x[0].title(), re.sub(r"[^\s,]+", shown, text))

    def people(self, count: float) -> str:
        return spoken.number(count, 3) if abs(count) >= 100 else people_text(count)

    def infectious(self) -> list[str]:
        """The compartments that the scenario, or its preset, makes infectious."""
        letters = [c for c, name in self._compartments.items() if name.startswith(("Inf", "Ill"))]
        return [*letters, *self.document.get("disease", {}).get("infectivity", ())]

    def _chosen(self, name: str, default: str) -> str:
        self.shown[name] = self.own.get(name, default)
        return self.shown[name]

    def _written_flows(self) -> default_names.Flows:
        disease = self.document.get("disease", {})
        preset, _ = default_names.PRESETS.get(str(disease.get("preset")).lower(), ((), {}))
        swept = self.document.get("sweep", {})
        if "disease" in swept or "disease.preset" in swept:
            return ()
        return {*preset, *((flow["from"], flow["to"]) for flow in disease.get("flows", ()))}

    def _entry_name(self, table: str, place: int) -> str:
        """That of one of several [[tables]]: its label, or else its number from 1."""
        entries = self.document.get(table, [])
        with suppress(LookupError, AttributeError):
            if label := entries[place].get("label") or entries[place].get("name"):
                return self.name(label)
        return in_words(table.removesuffix("s")) + f" {place + 1}" * (len(entries) != 1)

    def _item_name(self, key: str, places: Sequence[int]) -> str:
        """That of a place in a list, or in a list of lists. `key` has no number of a [[table]]."""
        if key == "transmission.sitp":
            listed = isinstance(self.document.get("transmission", {}).get("sitp"), list)
            return f"household of {places[0] + 2 * listed}"
        names = [f"entry {place + 1}" for place in places]
        by_class = default_names.BY_CLASS.fullmatch(key)
        if by_class and max(places) < len(self._classes):
            classes = [self._classes[place] for place in places]
            return " with ".join(self._chosen(name, name) for name in classes)
        if key == "imports.rates" and len(places) == 2 and places[1] < len(self._classes):
            names[1] = self._chosen(self._classes[places[1]], self._classes[places[1]])
        return ", ".join(names)
