"""Renames models. Their tables keep their names, so nothing in the database is rewritten."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("history", "0001_initial")]

    operations = [
        migrations.AlterModelTable("Shelf", "history_shelf"),
        migrations.RenameModel("Shelf", "Partition"),
        migrations.AlterModelTable("Head", "history_head"),
        migrations.RenameModel("Head", "BufferRow"),
        migrations.AlterModelTable("Watch", "history_watch"),
        migrations.RenameModel("Watch", "LastValueRow"),
        migrations.AlterModelTable("Bookmark", "history_bookmark"),
        migrations.RenameModel("Bookmark", "Checkpoint"),
        migrations.AlterModelTable("InventedPast", "history_inventedpast"),
        migrations.RenameModel("InventedPast", "SimulatedRange"),
        migrations.AlterModelTable("Measurement", "history_measurement"),
        migrations.RenameModel("Measurement", "SizeSample"),
    ]
