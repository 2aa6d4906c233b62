from scada.celery import app
from scada.engine.worker import RUN_PORT, worker


@app.task(name=RUN_PORT)
def run_port(port_id: int) -> None:
    """Lasts as long as this process owns the port."""
    worker.run_port(port_id)
