import io
import re
from pathlib import Path

import pytest
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile
from django.core.management import CommandError, call_command

from scada.configure.sitefile.exporter import export_site
from scada.events.models import Event
from scada.legacy.cards import MAX_BYTES, old_cards
from scada.plant.models import Command, Device, Point, Port, Site
from tests.app.legacy.conftest import LISTINGS, spec_of
from tests.protocols.optrol.test_legacy import PRINTED

ROC_EXAMPLE = """6.1.1 Examples
\t0 <u>PORT</u> <u>NUM</u>\t1 <u>SLV</u> <u>UNIT</u>
N7:50\t1\t25\t2\t180\t2\t0\t50\t0\t0\t0
N7:60\t1\t25\t2\t181\t2\t0\t100\t2\t0\t0

N10:1 is a logical number, and N10:3 \u2013 N10:5 are the second TLP.

N10:0\tN10:1\tN10:2\tN10:3\tN10:4\tN10:5\tN10:6\tN10:7\tN10:8\tN10:9
3\t0\t2\t3\t1\t2\t0\t0\t0\t0

N10:100\tN10:101\tN10:102\tN10:103\tN10:104\tN10:105\tN10:106\tN10:107\tN10:108\tN10:109
500\t1000\t0\t0\t0\t0\t0\t0\t0\t0
"""
YORK_EXAMPLE = """Block ID 80
\t0\t1\t2\t3\t4\t5\t6\t7\t8\t9\t
N12:0\t5\t9\t10\t56\t57\t0\t0\t0\t0\t0\tHigh Priority Pages
N12:10\t1\t2\t14\t15\t58\t69\t70\t71\t72\t74\tMedium Priority pages
N12:20\t11\t12\t13\t23\t24\t286\t77\t0\t0\t0\t
N12:30\t0\t0\t0\t0\t0\t0\t0\t0\t0\t0\tLow Priority Pages (30 pages)
Block ID 81
N12:50\t1\t0\t0\t0\t0\t0\t0\t0\t0\t0\t
"""


def test_the_roc_manuals_example(run):
    said = run("roc", content=ROC_EXAMPLE.encode("cp1252"))
    assert list(Point.objects.order_by("id").values_list("address", "command__mode", "options")) == [
        ("3,0,2", "continuous", {}),
        ("3,1,2", "continuous", {}),
        ("3,0,2", "disabled", {"value": 500}),
        ("3,1,2", "disabled", {"value": 1000}),
    ]
    assert spec_of("roc1").devices[0].address == "25/2"
    assert "Command 2 (N7:60): it writes, so it is imported disabled" in said
    assert "listing.txt" in Event.objects.get(kind="configuration").text


def test_the_york_manuals_page_list(run):
    said = run("york", content=YORK_EXAMPLE.encode("utf-16"))
    points = {point.address: point for _, point in spec_of("york1").points()}
    assert len(points) == 22
    assert [points[page].options.get("priority", "high") for page in ("57", "1", "30")] == ["high", "medium", "low"]
    assert "N12:50: page 1 is listed again" in said
    assert "one chiller is assumed" in said


def test_the_optrol_manuals_table(run):
    run("optrol", content=PRINTED)
    spec = spec_of("optrol")
    assert (spec.role, spec.line.baud, spec.devices[0].address, len(spec.devices[0].points)) == ("slave", 600, "12", 62)


@pytest.mark.parametrize("protocol", old_cards())
def test_a_dry_run_and_a_site_file_write_nothing_and_the_file_gives_the_same_site(run, tmp_path, protocol):
    assert "dry run" in run(protocol, "--dry-run")
    run(protocol, "--output", str(tmp_path / "site.yaml"))
    assert not Site.objects.exists()
    assert not Event.objects.exists()
    call_command("import_site", str(tmp_path / "site.yaml"), stdout=io.StringIO())
    reviewed = export_site(Site.objects.get())
    run(protocol, "--replace")
    assert export_site(Site.objects.get()) == reviewed


def test_a_port_with_no_url_is_disabled(run):
    assert "Port roc2 is disabled" in run("roc", "--site", "gas", "--time-zone", "America/Denver")
    assert dict(Port.objects.values_list("name", "enabled")) == {"roc1": True, "roc2": False}
    run("horner")
    assert list(Site.objects.values_list("name", "time_zone")) == [("gas", "America/Denver")]


def test_a_second_import_does_not_undo_edits_unless_told_to(run):
    run("roc")
    run("roc")
    Command.objects.filter(name="command6").update(mode="on_demand")
    with pytest.raises(CommandError, match=r"(?s)already has roc1.*command6.*--prefix"):
        run("roc")
    run("roc", "--prefix", "north", urls=0)
    assert Device.objects.filter(name="north_roc25_2", port__name="north_roc1").exists()
    assert Command.objects.get(name="command6", device__name="roc25_2").mode == "on_demand"
    run("roc", "--replace")
    assert Command.objects.get(name="command6", device__name="roc25_2").mode == "disabled"


def test_blocks_may_lie_in_other_files(run):
    moved = ROC_EXAMPLE.replace("N7:", "N9:").replace("N10:", "N20:")
    with pytest.raises(CommandError, match=r"(?s)no commands at N7:50.*--at"):
        run("roc", content=moved)
    run("roc", "--at", "commands=N9:50, data=n20:0", content=moved)
    assert Point.objects.count() == 4


@pytest.mark.parametrize(
    ("arguments", "how", "message"),
    [
        (["--role", "slave"], {}, "has no slave role"),
        (["--profile", "flobos"], {}, "Did you mean 'floboss'"),
        (["--at", "pages=N7:0"], {}, "The blocks are: config, commands, data"),
        (["--at", "data=N99:0"], {}, "no word 'N99:0'"),
        (["--url", "COM3"], {}, "'COM3' is not a port"),
        (["--site", "my site"], {}, "name"),
        ([], {"urls": 3}, "3 URLs were given, but the card uses 2"),
        ([], {"content": b""}, "No words were found"),
        ([], {"content": b" " * (MAX_BYTES + 1)}, "larger than 4 MB"),
    ],
)
def test_a_refusal_names_its_cause_and_writes_nothing(run, arguments, how, message):
    with pytest.raises(CommandError, match=message):
        run("roc", *arguments, **how)
    assert not Site.objects.exists()


def test_the_import_page_previews_then_imports_for_the_sites_engineers(load_site, client_for):
    load_site("site: plant")
    load_site("site: far")

    def post(client, **more):
        file = SimpleUploadedFile("card.txt", LISTINGS["horner"].encode())
        fields = {"kind": "card", "protocol": "horner", "site": "plant", "urls": "/dev/no-such", "file": file}
        return client.post("/import/preview/", fields | more)

    engineer = client_for("engineer", "plant")
    assert b"HE693RTM705" in engineer.get("/import/?kind=card").content
    assert post(client_for("engineer", "far")).status_code == post(engineer, site="new").status_code == 403
    shown = post(engineer)
    assert b"No counterpart" in shown.content
    assert not Port.objects.exists()
    assert post(engineer, confirm=shown.context["preview"].seal).context["preview"].done
    assert Port.objects.get().url == "/dev/no-such"


def test_the_examples_in_the_docs_import(run):
    page = (Path(__file__).parents[3] / "docs/old-cards.md").read_text("utf-8")
    for title, listing in re.findall(r"(?s)\n## (\w+) [^\n]*\n\n```\n(.*?)```", page):
        assert "not zero" not in run(title.lower(), content=listing)
    assert set(Port.objects.values_list("protocol", flat=True)) == set(old_cards())


def test_a_listing_may_be_a_workbook(run):
    book = xlsxwriter.Workbook(saved := io.BytesIO())
    sheet = book.add_worksheet()
    for number, line in enumerate(YORK_EXAMPLE.splitlines()):
        sheet.write_row(number, 0, [int(cell) if cell.isdigit() else cell for cell in line.split("\t")])
    book.close()
    run("york", content=saved.getvalue())
    assert len(spec_of("york1").devices[0].points) == 22
