from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("events", "0001_initial"),
    ]

    operations = [
        migrations.RemoveIndex(
            model_name="event",
            name="events_even_ref_917b3e_idx",
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["site_id", "time"], name="events_event_site"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(
                fields=["ref", "time"], name="events_event_ref", opclasses=["varchar_pattern_ops", "timestamptz_ops"]
            ),
        ),
    ]
