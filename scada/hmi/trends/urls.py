from django.urls import path

from scada.hmi.trends import views

urlpatterns = [
    path("trends/", views.trends, name="trends"),
    path("gas-day/<str:ref>/", views.gas_day, name="gas_day"),
]
