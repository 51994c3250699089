"""CStoGradMP: StoGradMP on each column, side by side and with the same batches."""

from solvers.mmv.definition import define, products_cost
from solvers.mmv.stochastic.matching import matching
from solvers.mmv.stochastic.search import PAPER, objection, zero_codes

METHOD = define(
    name="cstogradmp",
    title="Column-wise stochastic GradMP",
    family="stochastic",
    advice="Gives each column its own K rows and its own fit: the baseline for mstogradmp.",
    paper=PAPER,
    run=matching(joint=False),
    objection=objection,
    estimate_seconds=products_cost(500),
    zero_extras=zero_codes,
)
