from django.urls import path

from scada.demo import views

urlpatterns = [path("", views.faults, name="demo")]
