import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("controls", "0001_initial"),
        ("plant", "0001_initial"),
    ]

    operations = [
        migrations.AlterModelOptions(
            name="release",
            options={"verbose_name": "output to turn off", "verbose_name_plural": "outputs to turn off"},
        ),
        migrations.AddField(
            model_name="control",
            name="via_id",
            field=models.BigIntegerField(null=True),
        ),
        migrations.AddField(
            model_name="release",
            name="dropped",
            field=models.BooleanField(db_default=False, default=False),
        ),
        migrations.AddField(
            model_name="release",
            name="port",
            field=models.ForeignKey(
                null=True, on_delete=django.db.models.deletion.PROTECT, related_name="+", to="plant.port"
            ),
        ),
        migrations.AddField(
            model_name="release",
            name="route",
            field=models.JSONField(null=True),
        ),
        migrations.AddField(
            model_name="tagout",
            name="place",
            field=models.JSONField(null=True),
        ),
    ]
