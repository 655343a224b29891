"""Whether a series' name, label or units say that it is seasonally adjusted."""

import re
import unicodedata
from functools import lru_cache

_ADJUSTED = re.compile(
    r"(?<![^\W_])(saar|swda|sca|cvs|cjo.cvs)(?![^\W_])"
    r"|(?<=[_(\[,.] |.[_(\[,. ])s\.?a\.?(?=\s*(?:$|[_)\],;]))"  # at the start, SA may be a country
    r"|seasonal+y[\W_]+((and|&)[\w\s-]{1,20})?adj|seas\.? adj|saisonbereinigt|saison- und kalenderbereinigt"
    r"|desestacionaliz|dessazonaliz|ajuste (sazonal|estacional)|désaisonnalis|destagionalizz"
    r"|corrig\w+ des variations saisonn|seizoen\w*gecorrigeerd|säsongrensa|wyrówn\w+ sezonowo"
    r"|mevsim[\w\s]{1,30}arındırılmış|сезонно скорректир|исключением сезонн|季節調整|季节调整|季调|계절조정"
)
# Such a word before the phrase denies it, as in "not seasonally adjusted" or "sem ajuste sazonal".
_DENIAL = re.compile(
    r"((?<![^\W_])(not|non|no|neither|nicht|sin|sem|não|niet|ej|icke|не)[\W_]+(\w+- und )?|un|nie|[未非]经?)$"
)


@lru_cache(maxsize=4096)
def is_adjusted(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text).casefold()
    is_denied = [
        bool(_DENIAL.search(text[: found.start()])) or text[found.end() :].startswith(("前", "なし"))
        for found in _ADJUSTED.finditer(text)
    ]
    return bool(is_denied) and not any(is_denied)
