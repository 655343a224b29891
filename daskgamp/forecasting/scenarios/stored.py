"""The name that results give to the case without assumptions."""

BASELINE = "baseline"
