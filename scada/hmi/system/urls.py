from django.urls import path

from scada.hmi.system import views

urlpatterns = [path("system/", views.system, name="system")]
