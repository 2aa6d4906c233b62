from django.urls import path

from scada.hmi.panels import views

urlpatterns = [
    path("panels/", views.panels, name="panels"),
    path("panels/device/<ref>/", views.device_panel, name="device_panel"),
    path("panels/<panel_id>/", views.panel, name="panel"),
]
