"""Limits how many exports one process makes at once. The others wait, in order of arrival."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from threading import Condition

from scada.errors import Refusal

LOOK_EVERY = 0.25


class TooManyExports(Refusal):
    status = 429


@dataclass(eq=False, slots=True)
class _Ticket:
    user_id: int | None
    running: bool = False


class Turns:
    """One user can take neither every turn nor every place in the queue."""

    def __init__(self, at_once: int, for_one_user: int, may_wait: int) -> None:
        self.at_once = at_once
        self.for_one_user = for_one_user
        self.may_wait = may_wait
        """For each user. Twice as many may wait in all."""
        self._tickets: list[_Ticket] = []
        self._changed = Condition()

    @property
    def capacity(self) -> int:
        return self.at_once + 2 * self.may_wait

    @contextmanager
    def taken(self, user_id: int | None, while_waiting: Callable[[], None]) -> Iterator[None]:
        ticket = self._join(user_id)
        try:
            while not ticket.running:
                while_waiting()
                with self._changed:
                    self._changed.wait_for(lambda: ticket.running, LOOK_EVERY)
            yield
        finally:
            with self._changed:
                self._tickets.remove(ticket)
                self._start_those_who_may()

    def _join(self, user_id: int | None) -> _Ticket:
        with self._changed:
            own = sum(ticket.user_id == user_id for ticket in self._tickets)
            if own >= self.for_one_user + self.may_wait:
                raise TooManyExports(f"You have {own} exports under way. Try again when one has finished.")
            if len(self._tickets) >= self.capacity:
                raise TooManyExports(f"{self.capacity} exports are under way. Try again when one has finished.")
            ticket = _Ticket(user_id)
            self._tickets.append(ticket)
            self._start_those_who_may()
            return ticket

    def _start_those_who_may(self) -> None:
        running = Counter(ticket.user_id for ticket in self._tickets if ticket.running)
        for ticket in self._tickets:
            if not ticket.running and running.total() < self.at_once and running[ticket.user_id] < self.for_one_user:
                ticket.running = True
                running[ticket.user_id] += 1
        self._changed.notify_all()
