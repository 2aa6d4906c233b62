from django.urls import path

from scada.hmi.plant import views

urlpatterns = [
    path("", views.overview, name="overview"),
    path("sites/<name>/", views.site, name="site"),
    path("devices/<ref>/", views.device, name="device"),
]
