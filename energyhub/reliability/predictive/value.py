"""What stored energy is worth: a concave, piecewise-linear function W of the state of charge e, in EUR.

Its pieces run from empty to full, so their slopes fall. A step back in the dynamic program,

    W_before(e) = max over the energy x put in of  W(e + x) − cost(x),

is a sup-convolution of concave functions, which merges their pieces by slope.
"""

from __future__ import annotations

from collections.abc import Sequence

from energyhub.reliability.predictive.workspace import PIECES, Piece
from energyhub.reliability.state import compiled

Pieces = Sequence[Piece]


@compiled
def level_worth(pieces: Pieces, count: int, price: float) -> float:
    """The state of charge up to which a kWh in store is worth more than `price`."""
    level = 0.0
    for index in range(count):
        if pieces[index].slope <= price:
            break
        level += pieces[index].length
    return level


@compiled
def worth_above(pieces: Pieces, count: int, level: float) -> float:
    """EUR per kWh in store, just above `level`."""
    for index in range(count - 1):
        level -= pieces[index].length * (1 - 1e-9)
        if level < 0:
            return pieces[index].slope
    return pieces[count - 1].slope


@compiled
def step_back(
    after: Pieces, count: int, offers: Pieces, offered: int, before: Pieces,
    most_in: float, room: float, retention: float, reserve: float, reserve_worth: float,
) -> int:  # fmt: skip
    """Fills `before`, and returns the number of its pieces.

    offers : the stage's cost, from putting `most_in` kWh in to taking the most out.
    The lowest `reserve` kWh are worth `reserve_worth`.
    """
    made, old, new, position, top = 0, 0, 0, -most_in / retention, 0.0
    if reserve > 0:
        before[0].slope, before[0].length, made, top = reserve_worth, reserve, 1, reserve
    if position > top:  # a standing loss that cannot be made up
        position = top
    while top < room and (old < count or new < offered):
        if new == offered or (old < count and after[old].slope >= offers[new].slope):
            slope, length, old = after[old].slope, after[old].length, old + 1
        else:
            slope, length, new = offers[new].slope, offers[new].length, new + 1
        slope, position = slope * retention, position + length / retention
        if position > top:
            length, top = min(position, room) - top, min(position, room)
            if made == PIECES or (made and slope >= before[made - 1].slope - 1e-9):
                before[made - 1].length += length
            else:
                before[made].slope, before[made].length, made = slope, length, made + 1
    if made == 0:
        before[0].slope, before[0].length, made = 0.0, room, 1
    return made
