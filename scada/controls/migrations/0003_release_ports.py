from typing import Any

from django.db import migrations


def name_ports(apps: Any, schema_editor: Any) -> None:
    """These releases have no route, so they go to their point as it is now, through the port that it is on."""
    releases = apps.get_model("controls", "Release").objects.using(schema_editor.connection.alias)
    for release in releases.select_related("point__device"):
        release.port_id = release.point.device.port_id
        release.save(update_fields=["port"])


class Migration(migrations.Migration):
    dependencies = [("controls", "0002_routes_and_places")]

    operations = [migrations.RunPython(name_ports, migrations.RunPython.noop)]
