from django.urls import path

from scada.hmi.diagnostics import views

urlpatterns = [path("ports/<ref>/", views.port, name="port")]
