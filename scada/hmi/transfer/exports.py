from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404
from django.utils.http import content_disposition_header

from scada.accounts.access import Access, Role, access_of
from scada.api.lookup import find_site
from scada.plant.models import Device, Site
from scada.plant.pointmap.devices import device_for_map
from scada.plant.pointmap.exporter import export_points
from scada.plant.sitefile.exporter import export_site
from scada.tables.writing import CSV, XLSX


def engineers_device(access: Access, ref: str) -> Device:
    missing = f"There is no device '{ref}'."
    if (device := device_for_map(ref)) is None:
        raise Http404(missing)
    access.require(Role.ENGINEER, device.site_id, missing)
    return device


def site(request: HttpRequest, name: str) -> HttpResponse:
    found = get_object_or_404(Site, pk=find_site(access_of(request), name, Role.ENGINEER).id)
    return _attachment(export_site(found).encode(), f"{name}.yaml", "application/yaml; charset=utf-8")


def points(request: HttpRequest, ref: str) -> HttpResponse:
    workbook = request.GET.get("format") == "xlsx"
    content = b"".join(export_points(engineers_device(access_of(request), ref), workbook=workbook))
    return _attachment(content, f"{ref}.{'xlsx' if workbook else 'csv'}", XLSX if workbook else CSV)


def _attachment(content: bytes, filename: str, content_type: str) -> HttpResponse:
    disposition = content_disposition_header(as_attachment=True, filename=filename) or ""
    return HttpResponse(content, content_type=content_type, headers={"Content-Disposition": disposition})
