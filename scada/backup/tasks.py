from scada.backup.schedule import back_up_if_due
from scada.celery import app


@app.task(name="backup.if_due")
def if_due() -> None:
    back_up_if_due()
