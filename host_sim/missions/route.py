"""Where a mission's jumps lead."""

from firmware.guidance.mission import JUMP, LOITER, RETURN, Item
from host_sim.missions.commands import LANDINGS, NAVIGATION

_ENDINGS = LANDINGS + (RETURN,)


def _next(items: list[Item], index: int) -> int:
    """The item after this one, once counted jumps have run out."""
    item = items[index]
    return int(item.params[0]) if item.command == JUMP and item.params[1] < 0 else index + 1


def spins(items: list[Item], index: int) -> bool:
    """Whether jumps from this item go round for ever without anything to fly."""
    for _ in range(len(items) + 1):
        if index == len(items) or items[index].command in NAVIGATION:
            return False
        index = _next(items, index)
    return True


def reachable(items: list[Item]) -> set[int]:
    """The indices that a flight can reach; len(items) is among them if it can end."""
    seen: set[int] = set()
    waiting = [0]
    while waiting:
        index = waiting.pop()
        if index in seen:
            continue
        seen.add(index)
        if index == len(items) or (item := items[index]).command == LOITER:
            continue
        waiting.append(len(items) if item.command in _ENDINGS else _next(items, index))
        if item.command == JUMP and item.params[1] > 0:
            waiting.append(int(item.params[0]))
    return seen
