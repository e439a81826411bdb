"""Sort parameters, definitions or outputs so that each comes after those that it uses."""

from collections.abc import Callable, Mapping

from uq.errors import Key, SettingError
from uq.words import shorten


def dependency_order(needs: Mapping[str, list[str]], key_of: Callable[[str], Key]) -> list[str]:
    """Sort topologically, and otherwise keep the given order, which `graphlib` would not do.

    Needs that are not keys of `needs` are ignored. A cycle raises a SettingError, and `key_of`
    gives its place in the file.
    """
    done: dict[str, None] = {}
    for root in needs:
        path = {root: iter(needs[root])}
        while path:
            name = next(reversed(path))
            need = next((n for n in path[name] if n in needs and n not in done), None)
            if need is None:
                done[name] = None
                path.popitem()
            elif need in path:
                cycle = [name, *list(path)[list(path).index(need) :]]
                raise SettingError(
                    f'"{name}" depends on itself: {shorten(" -> ".join(cycle), 200)}',
                    "Write one of these without the name that follows it.",
                    key_of(name),
                    need,
                )
            else:
                path[need] = iter(needs[need])
    return list(done)
