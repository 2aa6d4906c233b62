from django.apps import AppConfig


class ControlsConfig(AppConfig):
    name = "scada.controls"

    def ready(self) -> None:
        from scada.controls.models import TagOut
        from scada.controls.tagouts import TOPIC
        from scada.plant.revisions import touch_on_change

        touch_on_change(TOPIC, TagOut)
