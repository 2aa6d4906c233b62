from django.urls import path

from scada.hmi.events import views

urlpatterns = [path("events/", views.events, name="events")]
