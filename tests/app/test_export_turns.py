"""How many exports run at once, and the pipe that brings them to the web process."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest

from scada.bus import pipes
from scada.bus.client import bus
from scada.bus.pipes import PipeBroken, PipeReader, PipeWriter
from scada.exports.turns import TooManyExports, Turns
from tests.waiting import eventually


class MustWait(Exception):
    pass


def refuse_to_wait():
    raise MustWait


def test_one_user_leaves_a_turn_for_another_and_a_finished_turn_is_free_again():
    turns = Turns(at_once=2, for_one_user=1, may_wait=1)
    with ExitStack() as running:
        running.enter_context(turns.taken(1, refuse_to_wait))
        with pytest.raises(MustWait):
            running.enter_context(turns.taken(1, refuse_to_wait))
        running.enter_context(turns.taken(2, refuse_to_wait))
        with pytest.raises(MustWait):
            running.enter_context(turns.taken(3, refuse_to_wait))
    with turns.taken(3, refuse_to_wait), turns.taken(1, refuse_to_wait):
        pass


def test_those_who_wait_go_in_order_and_a_full_queue_refuses_at_once():
    turns = Turns(at_once=1, for_one_user=1, may_wait=1)
    waiting = set()
    served = []

    def export(user):
        with turns.taken(user, lambda: waiting.add(user)):
            served.append(user)

    with ThreadPoolExecutor() as pool, turns.taken(1, refuse_to_wait):
        pool.submit(export, 1)
        eventually(lambda: 1 in waiting)
        with pytest.raises(TooManyExports, match="You have 2 exports under way"):
            export(1)
        pool.submit(export, 2)
        eventually(lambda: 2 in waiting)
        with pytest.raises(TooManyExports, match="3 exports are under way"):
            export(3)
    assert served == [1, 2]


@pytest.fixture
def pipe(valkey):
    with closing(PipeReader()) as reader, closing(PipeWriter(reader.name)) as writer:
        yield reader, writer


def test_a_writer_stays_only_a_little_ahead_of_its_reader(pipe, monkeypatch):
    reader, writer = pipe
    monkeypatch.setattr(pipes, "STALLED_AFTER", 0)
    for number in range(pipes.WINDOW):
        writer.write(b"%d" % number)
    assert reader.read(5) == b"0"
    writer.write(b"one more")
    with pytest.raises(PipeBroken):
        writer.write(b"too many")


def test_a_message_lost_with_the_connection_is_noticed(pipe):
    reader, writer = pipe
    writer.write(b"first")
    assert reader.read(5) == b"first"
    bus().publish(reader.name, bytes.fromhex("0000000000000002") + b"third")
    with pytest.raises(PipeBroken):
        reader.read(5)


def test_a_writer_hears_that_its_reader_has_gone(pipe):
    reader, writer = pipe
    reader.close()
    eventually(lambda: bus().pubsub_numsub(reader.name)[0][1] == 0)
    with pytest.raises(PipeBroken):
        writer.write(b"anybody?")
