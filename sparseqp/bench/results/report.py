"""A run as one HTML page that needs no other file."""

from base64 import b64encode
from html import escape

from sparseqp.bench.results import profiles, tables
from sparseqp.bench.results.compare import Changes
from sparseqp.bench.results.records import OUTCOMES, PASS, BenchRun
from sparseqp.bench.sets.cases import ProblemSet

STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1c1c1c; background: white;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0 }
h2 { margin-top: 2rem; font-size: 1.15rem }
img { max-width: 100%; margin-top: 1rem }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .7rem; text-align: left; white-space: nowrap }
th { position: sticky; top: 0; background: white; border-bottom: 2px solid #888 }
td { border-bottom: 1px solid #e4e4e4 }
.right { text-align: right }
td.failed { color: #b3261e; font-weight: 600 }
.aside { color: #5c5c5c; font-size: .9rem }
"""


def page(problems: ProblemSet, run: BenchRun, changes: Changes | None) -> str:
    picture = b64encode(profiles.render(run, "svg")).decode()
    conditions = [["setting", "value"]]
    conditions += [[name, str(value)] for name, value in (run.options | run.machine).items()]
    title = f"sparseqp bench {run.set}"
    parts = [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"{_tag('title', title)}<style>{STYLE}</style></head><body>",
        _tag("h1", title),
        _tag("p", problems.title),
        _table(tables.by_solver(run)),
        _tag("p", vertices) if (vertices := tables.vertices(run)) else "",
        (_tag("p", tables.RATIOS, "aside") + _table(tables.by_duration(run)))
        * (len(run.solvers) > 1),
        f'<img alt="Problems solved against time" src="data:image/svg+xml;base64,{picture}">',
        _section("Regressions", changes.regressions if changes else []),
        _section("Improvements", changes.improvements if changes else []),
        _section("Not passed", tables.failures(run)),
        _tag("h2", "Problems"),
        _table(tables.by_problem(run)),
        _tag("h2", "Conditions"),
        _table(tables.Table(conditions, "<<")),
        _tag("p", problems.credit, "aside"),
        "</body></html>\n",
    ]
    return "\n".join(filter(None, parts))


def _table(table: tables.Table) -> str:
    def cell(tag: str, text: str, side: str) -> str:
        failed = text in OUTCOMES and text != PASS
        return _tag(tag, text, " ".join(["right"] * (side == ">") + ["failed"] * failed))

    rows = (
        "".join(cell("td" if k else "th", *pair) for pair in zip(row, table.align, strict=True))
        for k, row in enumerate(table.rows)
    )
    return "<table>\n" + "".join(f"<tr>{row}</tr>\n" for row in rows) + "</table>"


def _section(heading: str, items: list[str]) -> str:
    listed = "".join(_tag("li", item) for item in items)
    return f"{_tag('h2', heading)}<ul>{listed}</ul>" if items else ""


def _tag(name: str, text: str, classes: str = "") -> str:
    attribute = f' class="{classes}"' if classes else ""
    return f"<{name}{attribute}>{escape(text)}</{name}>"
