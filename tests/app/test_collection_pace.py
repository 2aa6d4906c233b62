"""Archive collection leaves part of the engines process to other ports."""

import pytest

from scada.engine.collection_pace import CollectionPace


class Process:
    def __init__(self):
        self.now = 100.0
        self.cpu = 0.0
        self.pace = CollectionPace(lambda: self.now, lambda: self.cpu)

    def collect(self, cpu, waiting=0.0):
        """Gives the seconds of rest."""
        self.cpu += cpu
        self.now += cpu + waiting
        return max(self.pace.rest_until() - self.now, 0)


def test_a_device_that_answers_at_once_gets_two_thirds_of_the_time():
    process = Process()
    for _ in range(1000):
        rest = process.collect(0.002)
        process.now += rest
    assert process.cpu / (process.now - 100) == pytest.approx(2 / 3, abs=0.01)


def test_a_serial_line_never_rests_even_in_a_busy_process():
    process = Process()
    assert {process.collect(0.2, waiting=0.05) for _ in range(100)} == {0}


def test_no_rest_is_long_however_many_ports_collect():
    process = Process()
    assert max(process.collect(0.002) for _ in range(1000)) == pytest.approx(0.25)
