"""Renames models. Their tables keep their names, so nothing in the database is rewritten."""

from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("alarms", "0002_search_indexes")]

    operations = [
        migrations.AlterModelTable("Told", "alarms_told"),
        migrations.RenameModel("Told", "NoticeReceipt"),
        migrations.AlterModelTable("Bookmark", "alarms_bookmark"),
        migrations.RenameModel("Bookmark", "SavedState"),
    ]
