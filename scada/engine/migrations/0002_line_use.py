import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("engine", "0001_initial"),
        ("plant", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="LineUse",
            fields=[
                (
                    "port",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.CASCADE,
                        primary_key=True,
                        related_name="+",
                        serialize=False,
                        to="plant.port",
                    ),
                ),
                ("url", models.TextField()),
                ("reply_seconds", models.FloatField()),
                ("safe_from", models.DateTimeField(null=True)),
            ],
        ),
    ]
