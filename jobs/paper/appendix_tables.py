"""Tables A1 and B1: the series with their codes, and the normal mixture behind stochastic volatility."""

import pandas as pd
from common import Output, data_argument, job, read_series

from daskgamp.data.transforms import MEANINGS
from daskgamp.mcmc.blocks import volatility

# The paper prints the components' means before this is subtracted.
PRINTED_SHIFT = 1.2704


@job
@data_argument
def main(output: Output, quick: bool, data: str) -> None:
    """Write Tables A1 and B1 from the panel in DATA. The quick size lists ten series."""
    codes = read_series(data).codes.rename_axis("series")[: 10 if quick else None]
    output.table("table-a1", pd.DataFrame({"code": codes, "transformation": codes.map(MEANINGS)}))
    mixture = {
        "weight": volatility.WEIGHTS,
        "printed_mean": (volatility.MEANS + PRINTED_SHIFT).round(5),
        "mean": volatility.MEANS,
        "variance": volatility.VARIANCES,
    }
    output.table("table-b1", pd.DataFrame(mixture, pd.RangeIndex(1, 8, name="component")))


if __name__ == "__main__":
    main()
