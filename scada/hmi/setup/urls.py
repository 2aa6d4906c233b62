from django.urls import path

from scada.hmi.setup import views

urlpatterns = [path("setup/", views.guide, name="setup")]
