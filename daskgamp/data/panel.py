"""A panel of monthly or quarterly series, with their transformation codes."""

from collections.abc import Mapping
from dataclasses import dataclass

import pandas as pd

from daskgamp.data.codes import check_logarithms, checked_codes, infer_code


@dataclass(frozen=True, eq=False)
class Panel:
    levels: pd.DataFrame
    codes: pd.Series
    notices: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "codes", checked_codes(self.codes, self.levels.columns))

    @property
    def periods_per_year(self) -> int:
        return 12 if self.levels.index.freqstr == "M" else 4

    def with_codes(
        self, codes: Mapping[str, int] | None = None, infer_until: pd.Period | None = None
    ) -> "Panel":
        chosen = checked_codes(codes or {}, self.levels.columns).fillna(self.codes)
        known = self.levels.loc[:infer_until]
        unknown = chosen.index[chosen.isna()]
        for name in unknown:
            chosen[name] = infer_code(known[name].to_numpy(), self.periods_per_year)
        check_logarithms(self.levels, chosen)
        notices = (f"Inferred codes: {chosen[unknown].to_dict()}",) if len(unknown) else ()
        return Panel(self.levels, chosen, self.notices + notices)
