"""One table of text, for a terminal, Markdown or LaTeX."""

import re
from typing import NamedTuple

from decomp.console import printable

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "–": "--",
    "−": "$-$",
}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "\n": " "}
_LATEX |= {sign: "\\" + sign for sign in "&%$#_{}"}


class TextTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]

    @property
    def is_text(self) -> list[bool]:
        """Columns of words go to the left, and columns of figures to the right."""
        return [
            not all(re.fullmatch(r"[<\-–\d.,%e+]*", row[k]) for row in self.rows)
            for k in range(len(self.header))
        ]

    def plain(self) -> str:
        rows = [[printable(cell).replace("\n", " ") for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        formats = [f"{'<' if text else '>'}{width}" for text, width in zip(self.is_text, widths, strict=True)]
        return "\n".join("  ".join(map(format, row, formats)).rstrip() for row in rows)

    def markdown(self) -> str:
        def line(row: list[str]) -> str:
            cells = (re.sub(r"([\\|<>*`\[&]|(?<!\w)_)", r"\\\1", cell).replace("\n", " ") for cell in row)
            return "| " + " | ".join(cells) + " |"

        rule = ["---" if text else "---:" for text in self.is_text]
        return "\n".join(map(line, [self.header, rule, *self.rows])) + "\n"

    def latex(self) -> str:
        def line(row: list[str]) -> str:
            return (
                " & ".join("".join(_LATEX.get(character, character) for character in cell) for cell in row)
                + r" \\"
            )

        columns = "".join("l" if text else "r" for text in self.is_text)
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\hline",
            line(self.header),
            r"\hline",
            *map(line, self.rows),
        ]
        return "\n".join([*lines, r"\hline", r"\end{tabular}"]) + "\n"
