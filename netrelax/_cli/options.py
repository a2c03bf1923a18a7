"""Options that several commands share."""

import click

from netrelax._methods.options import DEFAULT_TOL

PATH = click.Path(allow_dash=True, readable=False)

tol_option = click.option(
    "--tol",
    type=float,
    default=DEFAULT_TOL,
    show_default=True,
    help="Relative gap and imbalance allowed where the answer cannot be exact.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
qfc_option = click.option("--qfc", type=PATH, metavar="FILE", help="Read quadratic coefficients.")
