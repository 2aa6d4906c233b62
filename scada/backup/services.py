from scada.services import schedule

schedule("backup.if_due", 30)
