"""Citations that several methods share."""

MARINO = (
    "Marino S, Hogue IB, Ray CJ, Kirschner DE (2008). A methodology for performing global "
    "uncertainty and sensitivity analysis in systems biology. "
    "Journal of Theoretical Biology 254, 178-196."
)
