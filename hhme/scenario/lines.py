"""The line on which each key and list entry of a valid TOML text stands. `tomllib` does not say."""

import re
import tomllib
from collections import Counter, deque

Key = tuple[str | int, ...]

_TOKEN = re.compile(
    r"""
    "{3} (?: \\. | [^\\] )*? "{3,5} | '{3} .*? '{3,5} | " (?: \\. | [^"\\] )* " | ' [^']* '
    | \# [^\n]* | [\[\]{},=\n] | [^\s\[\]{},=\#"']+
    """,
    re.VERBOSE | re.DOTALL,
)


def key_lines(text: str) -> dict[Key, int]:
    scanner = _Scanner(text)
    scanner.document()
    return scanner.lines


class _Scanner:
    def __init__(self, text: str) -> None:
        self.tokens = deque(token for token in _TOKEN.findall(text + "\n") if token[0] != "#")
        self.lines: dict[Key, int] = {}
        self.line = 1

    def document(self) -> None:
        table: Key = ()
        entries: Counter[Key] = Counter()
        while self._more("\n"):
            if self.tokens[0] != "[":
                self._pair(table)
                continue
            self._take()
            repeats = self.tokens[0] == "[" and self._take()
            table, names = (), self._names("]")
            for depth, name in enumerate(names, 1):
                table = self._note((*table, name))
                if repeats and depth == len(names):
                    entries[table] += 1
                if table in entries:
                    table = self._note((*table, entries[table] - 1))
            self._more("]")

    def _pair(self, key: Key) -> None:
        for name in self._names("="):
            key = self._note((*key, name))
        self._value(key)

    def _value(self, key: Key) -> None:
        if self.tokens[0] not in ("[", "{"):
            while self.tokens[0] not in ("\n", ",", "]", "}"):
                self._take()
            return
        is_list, count = self._take() == "[", 0
        while self._more("\n", ",") and self.tokens[0] not in ("]", "}"):
            if is_list:
                self._value(self._note((*key, count)))
            else:
                self._pair(key)
            count += 1
        self._take()

    def _names(self, end: str) -> list[str]:
        nested = tomllib.loads(" ".join(iter(self._take, end)) + " = 0")
        names = []
        while nested:
            [(name, nested)] = nested.items()
            names.append(name)
        return names

    def _note(self, key: Key) -> Key:
        self.lines.setdefault(key, self.line)
        return key

    def _take(self) -> str:
        self.line += self.tokens[0].count("\n")
        return self.tokens.popleft()

    def _more(self, *skipped: str) -> bool:
        while self.tokens and self.tokens[0] in skipped:
            self._take()
        return bool(self.tokens)
