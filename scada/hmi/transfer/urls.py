from django.urls import path

from scada.hmi.transfer import exports, views

urlpatterns = [
    path("import/", views.import_page, name="import"),
    path("import/preview/", views.preview, name="import_preview"),
    path("export/site/<str:name>/", exports.site, name="export_site"),
    path("export/points/<str:ref>/", exports.points, name="export_points"),
]
