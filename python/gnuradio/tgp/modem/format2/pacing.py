"""How far a receiver is behind a live stream, and what it gives up to catch up."""

import contextlib
import enum
from collections.abc import Callable, Iterator

# Backlogs in seconds, or in frame periods if that is more. A radio's driver holds about 0.1 to 1 s
# of samples, and loses them at random once it is full. Less would react to every short stall.
_HURRY_SECONDS, _HURRY_FRAMES = 0.05, 4
_DROP_SECONDS, _DROP_FRAMES = 0.2, 16

DROPPED = "the receiver fell behind the radio, and dropped the frame"


class Pace(enum.Enum):
    FULL = enum.auto()
    HURRIED = enum.auto()  # no feedback rounds, and no second tries
    DROPPING = enum.auto()


class Pacer:
    """The backlog grows with the time spent on samples, and falls by the time that they span.

    It is never below zero, so a pause in the stream or an error of its clock changes nothing.
    `clock` gives seconds. Without one the stream is not live, and the pace is always full.
    """

    def __init__(
        self,
        sample_rate: float,
        frame_period: float,
        clock: Callable[[], float] | None,
    ) -> None:
        self._sample_rate, self._clock = sample_rate, clock
        self._hurry = max(_HURRY_SECONDS, _HURRY_FRAMES * frame_period)
        self._drop = max(_DROP_SECONDS, _DROP_FRAMES * frame_period)
        self.restart()

    def restart(self) -> None:
        self._carried = self._due = self._left_at = 0.0
        self._warned: list[int] = []
        self._is_dropping = False
        self.frames_hurried = self.frames_dropped = 0
        self.has_skipped_search = False

    @contextlib.contextmanager
    def working_on(self, samples: int, has_gone_on: bool = False) -> Iterator[None]:
        """The work `has_gone_on` if other threads did it since the last call."""
        if self._clock is None:
            yield
            return
        now, seconds = self._clock(), samples / self._sample_rate
        if self._carried:
            # Samples were waiting, so the caller's own work held them up. Or the stream paused.
            self._carried += min(now - self._left_at, seconds / 2)
        self._due = seconds + (self._due if has_gone_on else now - self._carried)
        yield
        self._carried, self._left_at = self.backlog(), self._clock()

    @property
    def is_behind(self) -> bool:
        """After the latest samples."""
        return self._carried > self._hurry

    def backlog(self) -> float:
        """Seconds, within `working_on`."""
        return 0.0 if self._clock is None else max(self._clock() - self._due, 0.0)

    def pace(self) -> Pace:
        """Frames are dropped in runs, since one that is missing interferes with its neighbours."""
        backlog = self.backlog()
        resume = (self._hurry + self._drop) / 2
        self._is_dropping = backlog > (resume if self._is_dropping else self._drop)
        if self._is_dropping:
            return Pace.DROPPING
        return Pace.HURRIED if backlog > self._hurry else Pace.FULL

    def metrics(self) -> dict[str, float]:
        """Empty unless the stream is live."""
        if self._clock is None:
            return {}
        counts = {"frames_hurried": self.frames_hurried, "frames_dropped": self.frames_dropped}
        return {"backlog": self._carried, **counts}

    def new_warning(self) -> str | None:
        """`warning`, but only when another kind of work has been given up, or ten times as much."""
        digits = [len(str(10 * count)) for count in (self.frames_hurried, self.frames_dropped)]
        before, self._warned = self._warned, [*digits, self.has_skipped_search]
        return None if self._warned == before else self.warning()

    def warning(self) -> str | None:
        """What has been given up so far, if anything."""
        given_up = []
        if self.frames_hurried:
            given_up.append(f"gave {self.frames_hurried:,} frame(s) no feedback rounds")
        if self.frames_dropped:
            given_up.append(f"dropped {self.frames_dropped:,} frame(s)")
        if self.has_skipped_search:
            given_up.append("left samples unsearched")
        if not given_up:
            return None
        return (
            f"the receiver fell behind the radio, and {' and '.join(given_up)}; "
            "use a narrower plan or more cores, or record first"
        )
