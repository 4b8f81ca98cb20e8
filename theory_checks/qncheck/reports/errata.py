"""The errata of all papers as one Markdown page."""

from qncheck.engine import Claim

_INTRODUCTION = """\
# Errata

Each row is a statement that is false as printed, with a stored counterexample. The command re-runs
the counterexample and checks the corrected statement. A slip inside a proof is noted on the paper's
own page and not here.

We read the papers as OCR text and saw no page image. "Scan?" says whether the fault may be the
scan's and not the authors'. A misprint is a slip in writing down what the authors plainly meant.
The findings and the corrections are model-written. This page is generated from the claims.
"""


def _cell(text: str) -> str:
    for special in "\\|*_<":
        text = text.replace(special, f"\\{special}")
    return text


def errata_page(claims: list[Claim]) -> str:
    lines = [_INTRODUCTION.rstrip()]
    for paper in dict.fromkeys(claim.paper for claim in claims if claim.erratum):
        lines += [f"\n## [{paper}]({paper}.md)\n"]
        lines += ["| Statement | What goes wrong | Correction | Kind | Scan? | Command |"]
        lines += ["|---|---|---|---|---|---|"]
        for claim in claims:
            if claim.paper == paper and (erratum := claim.erratum):
                ids = [claim.id] + [erratum.corrected] * (
                    not erratum.corrected.startswith(claim.id + "/")
                )
                cells = [f"{claim.cites}. {claim.statement}", erratum.fault, erratum.correction]
                cells += [erratum.kind, "maybe" if erratum.maybe_scan else "no"]
                lines.append(f"| {' | '.join(map(_cell, cells))} | `qncheck run {' '.join(ids)}` |")
    return "\n".join(lines) + "\n"
