from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from scada.accounts.access import Access, Role
from scada.configure.pointmap.devices import device_for_map
from scada.configure.pointmap.exporter import export_points
from scada.configure.sitefile.exporter import export_site
from scada.errors import Refusal
from scada.exports.downloads import whole
from scada.exports.files import Export, File
from scada.plant.models import Device, Site
from scada.queries.lookup import find_site
from scada.tables.progress import Progress
from scada.tables.writing import CSV, XLSX


def engineers_device(access: Access, ref: str) -> Device:
    missing = f"There is no device '{ref}'."
    if (device := device_for_map(ref)) is None:
        raise Http404(missing)
    access.require(Role.ENGINEER, device.site_id, missing)
    return device


class SiteFile(Export):
    name: str

    def make(self, access: Access, progress: Progress) -> File:
        found = get_object_or_404(Site, pk=find_site(access, self.name, Role.ENGINEER).id)
        return File(f"{self.name}.yaml", "application/yaml; charset=utf-8", [export_site(found).encode()])


class PointMap(Export):
    ref: str
    workbook: bool

    def make(self, access: Access, progress: Progress) -> File:
        chunks = export_points(engineers_device(access, self.ref), workbook=self.workbook)
        if self.workbook:
            return File(f"{self.ref}.xlsx", XLSX, chunks)
        return File(f"{self.ref}.csv", CSV, chunks)


def site(request: HttpRequest, name: str) -> HttpResponse:
    return _attachment(request, SiteFile(name=name))


def points(request: HttpRequest, ref: str) -> HttpResponse:
    return _attachment(request, PointMap(ref=ref, workbook=request.GET.get("format") == "xlsx"))


def _attachment(request: HttpRequest, export: Export) -> HttpResponse:
    try:
        return whole(request, export)
    except Refusal as refusal:
        context = {"title": "Not exported", "detail": str(refusal)}
        return render(request, "error.html", context, status=refusal.status)
