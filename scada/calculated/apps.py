from django.apps import AppConfig


class CalculatedConfig(AppConfig):
    name = "scada.calculated"

    def ready(self) -> None:
        from scada.calculated.checks import check_edited_expressions, check_expressions
        from scada.plant.checks import FURTHER_CHECKS, NARROWED_CHECKS

        FURTHER_CHECKS.append(check_expressions)
        NARROWED_CHECKS[check_expressions] = check_edited_expressions
