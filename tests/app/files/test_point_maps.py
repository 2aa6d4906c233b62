import os
from pathlib import Path

import pytest
from django.core.management import CommandError

from protocols.modbus.addresses import parse_point
from protocols.modbus.registers import decode_value, encode_value, plan_columns
from scada.plant.catalog import catalog
from scada.plant.models import Point

METER = ("--device", "plant.meter")
RICH = """name,address,type,unit,scale,label,writable,states,range,options,alarms,source
a,00004,,,,=1+1,x,0=Stop; 1=Go,,,,
b,32260,int16,°F,0.30000000000000004,'@home,,,-40 to 120,,"[{kind: high, limit: 60}]",
c,40101,string,,,"Температура, ""east""\",,,,{length: 4},,
d,40110.0,bool,,,-5 V,,"{0: 'a;b', 1: c=d}",,,,memory.fan
"""


@pytest.fixture
def load(plant, run):
    return lambda content, *arguments: run("import_points", content, *METER, *arguments)


def stored(*fields):
    return list(Point.objects.filter(device__name="meter").values_list(*fields))


def test_one_row_joins_a_hundred(load):
    load("name,address,unit\n" + "".join(f"p{number},holding:{number},V\n" for number in range(100)))
    assert "Added point plant.meter.extra" in load("name,address\nextra,40201", "--dry-run")
    assert len(stored("name")) == 100
    load("name,address\nextra,40201\np0,holding:0")
    assert stored("unit") == [("V",)] * 100 + [("",)]


@pytest.mark.parametrize("form", ["csv", "xlsx"])
def test_an_export_imports_again_unchanged_here_and_elsewhere(load, run, export, form):
    load(RICH)
    assert [label for (label,) in stored("label")] == ["=1+1", "@home", 'Температура, "east"', "-5 V"]
    Point.objects.filter(name="b").update(label="'@home")
    exported = export("export_points", *METER, "--format", form)
    assert "no changes" in load(exported)
    run("import_points", exported, "--device", "plant.twin")
    assert export("export_points", "--device", "plant.twin") == export("export_points", *METER)


def test_only_the_edit_changes(load, export):
    load(RICH)
    exported = export("export_points", *METER).decode()
    assert ",'=1+1," in exported
    edited = exported.replace("°F", "°C")
    output = load(edited.replace(",00004,", ",4,"), "-v2")
    assert "Updated point plant.meter.b: unit from °F to °C\nDevice plant.meter: 1 point updated." in output
    assert export("export_points", *METER).decode() == edited


def test_every_mistake_is_named_by_row_and_column_and_nothing_is_written(load):
    with pytest.raises(CommandError) as caught:
        load("name,address,type,scale\nok,40001,,\n\na,40002,unit32,\nb,hold:3,,x\nok,40009,,\nc,3,0,14,5\nd,9-Jan,,")
    for problem in (
        "row 4, column C (type): 'unit32' is not known. Did you mean 'uint32'?",
        "row 5, column D (scale): 'x' is not a number.",
        "row 5, column B (address): plant.meter.b: 'hold:3' is not a Modbus address.",
        "row 6, column A (name): The name 'ok' is used twice.",
        "row 7: It has 5 cells",
        "row 8, column B (address): A spreadsheet has turned this into a date",
    ):
        assert problem in str(caught.value)
    assert stored("name") == []


def test_a_manufacturers_spellings_are_understood(load):
    text = (
        "Meter map;;\n\nTAG;Register Address;Offset;Data Type;Units;Multiplier;R/W;Remarks\n"
        "kW+;40001.0;0;REAL;kW;0,1;R/W;x\nkW*;40003;2;<f;kW;1;R;\n電流;40005;4;Unsigned 16;A;;yes;\n"
    )
    assert "Ignored 'Offset', 'Remarks'." in load(text.encode("utf-16"))
    assert stored("label", "address", "type", "order", "scale", "offset", "writable") == [
        ("kW+", "40001", "float32", "ABCD", 0.1, 0, True),
        ("kW*", "40003", "float32", "DCBA", 1, 0, False),
        ("電流", "40005", "uint16", "ABCD", 1, 0, True),
    ]
    assert "no changes" in load(text)


@pytest.mark.parametrize(
    ("text", "answer", "address"),
    [
        ("name,address\na,32260", ["--addresses", "wire", "--table", "holding"], "holding:32260"),
        ("name,address\na,100", ["--table", "input"], "input:100"),
        ("name,address,table\na,43001,holding", ["--addresses", "reference"], "43001"),
        ("Wer,Wo\na,coil:1", ["--column", "Wer=name", "--column", "B=address"], "coil:1"),
        ("name,address,gain\na,input:1,10", ["--column", "gain=divisor"], "input:1"),
    ],
)
def test_what_is_ambiguous_is_asked(load, text, answer, address):
    with pytest.raises(CommandError, match=f"Say which with {answer[0]}"):
        load(text)
    load(text, *answer)
    assert stored("address") == [(address,)]


def test_deleting_is_asked_for_and_spares_other_devices(load):
    load("name,address\na,40001\nb,40002")
    assert "history of 1 point" in load("name,address\na,40001", "--delete-missing")
    assert (stored("name"), Point.objects.count()) == ([("a",)], 4)


def test_a_mod10k_counter_is_read_and_written_low_register_first(load):
    load("name,address,type,transform\nkwh,40138,uint32,mod10k(True)")
    cell, wire = parse_point(catalog().points_by_ref["plant.meter.kwh"].spec), bytes.fromhex("162e 04d2")
    assert decode_value(cell, wire) == plan_columns([cell], cell.start)[0].decode(wire)[0] == 12_345_678
    assert encode_value(cell, 12_345_678) == wire


def field_map(name):
    return Path(os.environ["LONGLINE_FIELD_DATA"], "register-maps", name).read_bytes()


@pytest.mark.field_data
@pytest.mark.parametrize(
    ("name", "count", "point"),
    [
        ("volttron-catalyst371.csv", 42, ("ReturnAirCO2", "input:1001", "float32", 1)),
        ("volttron-ion6200_map.csv", 19, ("vln_a", "40100", "uint16", 0.1)),
    ],
)
def test_volttron_maps_import(load, name, count, point):
    assert f"{count} points added" in load(field_map(name))
    assert point in stored("name", "address", "type", "scale")


@pytest.mark.field_data
def test_the_modpoll_map_imports_once_its_typo_is_mended(load):
    text = field_map("modpoll-power_meter.csv")
    with pytest.raises(CommandError, match=r"row 5, column D \(type\): 'unit32' .* 'uint32'\?$"):
        load(text)
    assert "44 points added" in load(text.replace(b"unit32", b"uint32"), "--column", "G=divisor")
    assert stored("address", "scale")[0] == ("holding:32260", 0.01)
