from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("alarms", "0001_initial"),
    ]

    operations = [
        migrations.AddIndex(
            model_name="alarmevent",
            index=models.Index(fields=["site_id", "time"], name="alarms_alarmevent_site"),
        ),
        migrations.AddIndex(
            model_name="alarmevent",
            index=models.Index(
                fields=["ref", "time"], name="alarms_alarmevent_ref", opclasses=["varchar_pattern_ops", "int8_ops"]
            ),
        ),
    ]
