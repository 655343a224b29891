"""Work that is done once."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def memoised(method: Method) -> Method:
    """The instance keeps the result for each set of arguments. It keeps a failure too, so no fit is repeated.

    Unlike `functools.cache`, this holds nothing beyond the instance's life, and is pickled with it.
    """
    name = f"_{method.__name__}_results"

    @wraps(method)
    def remembering(self: Any, *arguments: Any) -> Any:
        kept = vars(self).setdefault(name, {})
        if (result := kept.get(arguments, kept)) is kept:
            try:
                result = method(self, *arguments)
            except Exception as error:
                result = error
            kept[arguments] = result
        if isinstance(result, Exception):
            raise result
        return result

    return cast(Method, remembering)
