from datetime import date
from typing import Any

from django.http import Http404, HttpRequest, StreamingHttpResponse
from django.utils import timezone
from ninja import Router
from ninja.errors import HttpError

from scada.accounts.access import access_of
from scada.api.lookup import find_device, listing
from scada.plant.catalog import DeviceInfo
from scada.tables.writing import XLSX, download, xlsx_chunks
from scada.trends import gasday
from scada.trends.gasbook import sheets

router = Router(tags=["trends"])


def find_meter(request: HttpRequest, ref: str) -> DeviceInfo:
    device = find_device(access_of(request), ref)
    if not gasday.has_gas_day(device):
        raise Http404(f"'{ref}' has no hourly archive, so it has no gas day report.")
    return device


def _report(request: HttpRequest, ref: str, first: date | None, last: date | None) -> gasday.Report:
    try:
        return gasday.report(find_meter(request, ref), first, last, timezone.now())
    except ValueError as error:
        raise HttpError(422, str(error)) from None


@router.get("/gas-day/{ref}")
def get_gas_days(request: HttpRequest, ref: str, first: date | None = None, last: date | None = None) -> dict[str, Any]:
    """A meter's gas days with their hours, by default the last 35. Each list of values follows `columns`."""
    report = _report(request, ref, first, last)
    columns = [
        {"ref": each.point.ref, "unit": each.point.unit, "roll_up": "sum" if each.summed else "mean"}
        for each in report.columns
    ]
    return {
        **listing(report.days),
        "columns": columns,
        "totals": report.totals,
        "status": report.verdict,
        "warnings": report.warnings,
        "contract_hour": report.meter.contract_hour,
    }


@router.get("/gas-day/{ref}/report.xlsx")
def export_gas_days(
    request: HttpRequest, ref: str, first: date | None = None, last: date | None = None
) -> StreamingHttpResponse:
    """The same as a workbook."""
    report = _report(request, ref, first, last)
    name = f"gas-days-{ref}-{report.days[0].date}-to-{report.days[-1].date}.xlsx"
    return download(xlsx_chunks(*sheets(report)), name, XLSX)
