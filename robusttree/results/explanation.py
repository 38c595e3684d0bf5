"""The result of ``Tree.explain``."""

from dataclasses import dataclass

from robusttree.analysis.tree.explanation import ExplanationContext, ExplanationFields
from robusttree.names import edge_name
from robusttree.report.text.explanation import describe_explanation
from robusttree.report.text.listings import as_html, as_text


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Explanation(ExplanationFields):
    """Why an edge has its verdict. ``str`` gives it in words. Fields that do not apply are empty or None.

    A kept edge has ``rivals[0]``, its nearest rival; ``margin``, its proved lead in nats; and ``holds_at`` and
    ``fails_at``, values of ``s`` between which the proof ends. An undecided edge has ``rivals`` and, where they were
    found, the witnesses ``inside`` and ``outside``. A candidate that was discarded has the ``path`` that beats it.
    Those are about priors. ``confidence`` is about samples, and so is ``likely_rival``, the pair that another sample
    would most likely put in the edge's place.
    """

    _context: ExplanationContext

    def __str__(self) -> str:
        return as_text(describe_explanation(self, self._context))

    def __repr__(self) -> str:
        return as_text([f"<Explanation: {edge_name(self.u, self.v)} is {self.status} ({self.reason})>"])

    def _repr_html_(self) -> str:
        return as_html(describe_explanation(self, self._context))
