"""The status codes of a run, and the reason that users see for each kind of failure."""

from enum import IntEnum

MAX_REPEATS = 1_000_000
"""One event may repeat this many times in a run."""


class Status(IntEnum):
    IDLE = -1  # The lane has no run in it.
    RUNNING = 0
    DONE = 1
    SLOW = 2
    LOST = 3
    NOT_FINITE = 4
    UNBOUNDED = 5
    BAD_START = 6
    BAD_TIME = 7
    BAD_EVERY = 8
    TOO_MANY_REPEATS = 9
    BAD_EVENT = 10
    OUTSIDE = 11
    CHATTER = 12
    TIMEOUT = 13
    SINGULAR = 14
    EVENT_LOOP = 15
    STIFF = 16  # Another method takes the run, so users never see this.


REASONS = {
    Status.SLOW: "the solver could not reach the end: the equations need too many steps",
    Status.LOST: "a state fell too close to zero to be followed, and then grew again",
    Status.NOT_FINITE: "an equation is not a finite number, as from 0/0 or the root of a negative",
    Status.UNBOUNDED: "a state grows without bound",
    Status.SINGULAR: "a rate becomes infinite, as from a division by something that nears 0",
    Status.BAD_START: "an initial value is not a finite number",
    Status.BAD_TIME: "the time of an event, step or pulse is not a number",
    Status.BAD_EVERY: "an event's `every` is not above 0",
    Status.TOO_MANY_REPEATS: f"an event or a series repeats more than {MAX_REPEATS:,} times",
    Status.BAD_EVENT: "an event sets a value, or has a condition, that is not a finite number",
    Status.OUTSIDE: "the time in at() is outside the study's time span",
    Status.CHATTER: "a comparison switches on and off without end (smooth it with tanh)",
    Status.EVENT_LOOP: "events set each other off without end",
    Status.TIMEOUT: "the run passed the timeout",
}
