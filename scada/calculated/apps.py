from django.apps import AppConfig


class CalculatedConfig(AppConfig):
    name = "scada.calculated"

    def ready(self) -> None:
        from scada.calculated.checks import check_expressions
        from scada.plant.checks import FURTHER_CHECKS

        FURTHER_CHECKS.append(check_expressions)
