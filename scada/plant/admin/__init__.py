from scada.plant.admin import plant  # noqa: F401
