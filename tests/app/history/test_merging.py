import numpy as np
import pytest
from django.db import transaction
from hypothesis import given
from hypothesis import strategies as st

from scada.bus.readings import Batch
from scada.engine.conditioning import archive_batch
from scada.engine.signals import records_collected
from scada.history import chunks
from scada.history.models import Chunk, Partition
from scada.history.packing import UnknownFormat, pack, sample_parts, samples_from, unpack
from scada.history.partitions import Edit
from scada.history.samples import NO_SAMPLES, Samples, union
from scada.history.store import merge
from tests.app.history.conftest import DAY, HOUR, T0, batch_of


def test_an_import_reads_back_exactly_and_a_repeat_changes_nothing(historian):
    times, values = np.arange(8640) * 300_000, np.round(70 + np.sin(np.arange(8640) / 50), 1)
    assert historian.merge("volts", times, values) == 8640
    rows = list(Chunk.objects.values_list("pk", flat=True))
    assert historian.merge("volts", times[::-1], values[::-1]) == 0
    assert list(Chunk.objects.values_list("pk", flat=True)) == rows
    assert historian.stored("volts") == list(zip(times.tolist(), values.tolist(), strict=True))


def test_pieces_in_any_order_end_up_in_well_filled_chunks(historian, monkeypatch):
    monkeypatch.setattr(chunks, "PAGE", 2)
    monkeypatch.setattr(chunks, "READ_PAGE", 3)
    chance = np.random.default_rng(1)
    stretches = chance.permutation(np.arange(0, 20_000, 2).reshape(20, -1))
    scattered = chance.permutation(np.arange(1, 20_000, 2)).reshape(4, -1)
    assert sum(historian.merge("count", part * 1000, part) for part in [*stretches, *scattered]) == 20_000
    assert historian.stored("count") == [(number * 1000, number) for number in range(20_000)]
    assert all(chunks.FULL <= chunk.samples <= chunks.LARGEST for chunk in Chunk.objects.all())
    assert Partition.objects.get().samples == 20_000


def test_two_values_for_one_time_are_both_kept_once(historian):
    assert historian.merge("volume", [0, 0, 0, HOUR], [5, 6, 5, 5]) == 3
    assert historian.merge("volume", [0], [7]) == 1
    assert historian.merge("volume", [0, 0, 0], [7, 6, 5]) == 0
    assert historian.stored("volume") == [(0, 5), (1, 6), (2, 7), (HOUR, 5)]


def test_a_value_that_is_moved_on_can_pass_into_the_next_chunk(historian):
    historian.merge("count", range(1000), range(1000))
    historian.merge("count", [1000, 2000], [-1, -2])
    assert Chunk.objects.count() == 2
    assert [historian.merge("count", [999], [-3]) for _ in range(2)] == [1, 0]
    assert historian.stored("count", 999) == [(999, 999), (1000, -1), (1001, -3), (2000, -2)]


def test_a_value_fills_a_gap_and_a_gap_never_replaces_a_value(historian):
    assert historian.merge("volume", [0, HOUR, 2 * HOUR], [1, None, 3]) == 3
    assert historian.merge("volume", [0, HOUR], [None, 2]) == 1
    assert historian.read("volume").listed() == [1, 2, 3]


def test_what_the_recorder_has_not_sealed_yet_counts_as_there(historian):
    historian.record("volts", (0, 1.0), (1000, 2.0))
    assert historian.merge("volts", [0, 500, 1000], [1, 1.5, 2]) == 1
    for _ in ("waiting", "sealed"):
        assert historian.stored("volts", 0, 2000) == [(0, 1), (500, 1.5), (1000, 2)]
        historian.seal()


def test_imported_history_does_not_hold_until_recording_began(historian):
    historian.merge("volts", [0, HOUR], [1, 2])
    historian.record("volts", (100 * DAY, 3.0))
    alone = historian.read("volts", 0, 50 * DAY)
    assert (alone.listed(), alone.until) == ([1, 2], T0 + HOUR + 1)
    assert len(historian.read("volts", DAY, 50 * DAY).before) == 0
    assert historian.stored("volts", 0, 100 * DAY + 1) == [(0, 1), (HOUR, 2), (HOUR + 1, None), (100 * DAY, 3)]


def test_one_batch_may_hold_several_points_and_text(historian):
    volts, note = historian.points["volts"], historian.points["note"]
    batch = Batch.join([Batch.of({note.id: "b", volts.id: 2.0}, at=T0 + 5), Batch.of({note.id: "a"}, at=T0)])
    assert [merge(batch), merge(batch), merge(batch_of(volts, [], []))] == [3, 0, 0]
    assert (historian.stored("note"), historian.stored("volts")) == ([(0, "a"), (5, "b")], [(5, 2.0)])


def test_archive_records_are_stored_with_their_transaction_and_equal_hours_are_kept(historian):
    volume, unwanted = historian.points["volume"], historian.points["unwanted"]
    batch = archive_batch([(volume, T0, 4.0), (unwanted, T0, 1.0), (volume, T0 + HOUR, 4.0)])
    with transaction.atomic():
        records_collected.send(None, batch=batch)
        transaction.set_rollback(True)
    assert historian.stored("volume") == []
    for _ in range(2):
        records_collected.send(None, batch=batch)
    assert (historian.stored("volume"), historian.stored("unwanted")) == ([(0, 4), (HOUR, 4)], [])


def test_an_edit_is_refused_if_another_writer_changed_the_shelf_meanwhile(historian):
    point = historian.points["volts"]
    slow = Edit(point.id // 128)
    chunks.fit_in(slow, point.id, Samples(np.array([T0]), np.array([1.0])))
    historian.merge("volts", [0], [1])
    assert not slow.commit()
    assert Chunk.objects.count() == 1


@given(st.lists(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 4)), max_size=6), max_size=4))
def test_merging_loses_no_value_and_merging_again_changes_nothing(batches):
    runs = [
        Samples(np.array([t for t, _ in each], np.int64), np.array([v for _, v in each], float)) for each in batches
    ]
    stored = NO_SAMPLES
    for run in runs:
        stored = union(stored, run)
    assert (np.diff(stored.times) > 0).all()
    assert set(stored.listed()) == {value for each in batches for _, value in each}
    for run in runs:
        assert union(stored, run).listed() == stored.listed()


@given(st.lists(st.tuples(st.integers(-(2**50), 2**50), st.floats()), min_size=1, max_size=300), st.booleans())
def test_packing_keeps_every_bit(pairs, lasting):
    samples = Samples(np.array([time for time, _ in pairs]), np.array([value for _, value in pairs]))
    back = samples_from(*unpack(pack(sample_parts(samples, lasting=lasting))))
    assert (back.times.tobytes(), back.values.tobytes()) == (samples.times.tobytes(), samples.values.tobytes())


def test_a_chunk_of_format_1_opens_and_a_later_format_is_named():
    data = bytes.fromhex(
        "012300000070636f210300c104010402000010010100f401000000000040000068e5cf8b010080002e00000070636f210300"
        "c104010602000010110200fdffffffffff0700006966666666468bbf009a99999999b96cc001000015000000789c8bce2bcd"
        "c9d15180904af9794ab1003bcb05e8"
    )
    samples = samples_from(*unpack(data))
    assert (samples.times.tolist(), samples.listed()) == ([T0, T0 + 1000, T0 + 2000], [229.8, None, "on"])
    with pytest.raises(UnknownFormat, match="format 2"):
        unpack(b"\2" + data[1:])
