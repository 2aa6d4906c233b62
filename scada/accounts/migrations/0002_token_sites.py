from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0001_initial"),
        ("plant", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="token",
            name="all_sites",
            field=models.BooleanField(db_default=True, default=True, editable=False),
        ),
        migrations.AddField(
            model_name="token",
            name="own_role",
            field=models.BooleanField(
                db_default=False, default=False, editable=False, verbose_name="holds its role itself"
            ),
        ),
        migrations.AddField(
            model_name="token",
            name="sites",
            field=models.ManyToManyField(
                blank=True,
                help_text="It works only at these. With none ticked, wherever its user may.",
                related_name="+",
                to="plant.site",
            ),
        ),
    ]
