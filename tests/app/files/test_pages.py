import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from scada.events.models import Event
from scada.hmi.transfer import separately
from scada.plant.models import Point, Site

MAP = "name,address,Remarks\n<b>new</b>,40001,V"


def post(client, kind, content, **fields):
    file = SimpleUploadedFile("upload.txt", content.encode())
    return client.post("/import/preview/", {"kind": kind, "file": file, **fields})


@pytest.mark.parametrize(
    ("kind", "content", "fields"),
    [
        ("site", "site: plant\nmemory: [{name: new}]", {}),
        ("points", MAP, {"device": "plant.meter", "#C": "unit"}),
        ("history", "time,value\n2024-01-15 12:00,1.5", {"point": "plant.memory.temp"}),
    ],
)
def test_only_what_was_previewed_is_imported_and_journalled(plant, client_for, kind, content, fields):
    client, events = client_for("engineer", "plant"), Event.objects.filter(kind="configuration", user="engineer-plant")
    shown = post(client, kind, content, **fields)
    assert b"<b>" not in shown.content
    seal = shown.context["preview"].seal
    assert not post(client, kind, content + "\n", confirm=seal, **fields).context["preview"].done
    assert (events.count(), Point.objects.count()) == (0, 3)
    assert post(client, kind, content, confirm=seal, **fields).context["preview"].done
    assert "upload.txt" in events.get().text
    assert Point.objects.count() == 3 + (kind != "history")


def test_files_are_for_a_sites_own_engineers(plant, run, client_for):
    run("import_site", "site: far")
    operator, stranger = client_for("operator"), client_for("engineer", "far")
    for path in ("/export/site/plant/", "/export/points/plant.meter/"):
        assert [each.get(path).status_code for each in (operator, stranger, client_for("engineer"))] == [403, 404, 200]
    assert operator.get("/import/").status_code == post(operator, "site", "site: plant").status_code == 403
    assert b"plant.meter" not in stranger.get("/import/?kind=points").content
    assert post(stranger, "site", "site: plant").status_code == post(stranger, "site", "site: new").status_code == 403
    assert post(stranger, "points", MAP, device="plant.meter").status_code == 404
    assert post(stranger, "history", "", point="plant.memory.temp").status_code == 404
    linked = post(stranger, "site", "site: far\nmemory: [{name: a, source: plant.memory.temp}]")
    assert "no point 'plant.memory.temp'" in linked.context["preview"].problems[0]
    assert Site.objects.count() == 2


def test_a_large_upload_is_tried_in_another_process(plant, run, client_for, monkeypatch):
    monkeypatch.setattr(separately, "SMALL_FILE", 0)
    monkeypatch.setattr("scada.configure.pointmap.importer.PointMap", None)  # This process could not read the file.
    client = client_for("engineer", "plant")
    seal = post(client, "points", MAP, device="plant.meter").context["preview"].seal
    assert Point.objects.count() == 3
    assert post(client, "points", MAP, device="plant.meter", confirm=seal).context["preview"].done
    assert Point.objects.count() == 4
    assert post(client, "site", "site: new").status_code == 403


def test_an_upload_whose_process_dies_is_reported(plant, client_for, monkeypatch):
    monkeypatch.setattr(separately, "SMALL_PLANT", 0)
    monkeypatch.setattr("sys.executable", "false")
    assert post(client_for("engineer"), "site", "site: plant").context["preview"].problems == [separately.ENDED]
