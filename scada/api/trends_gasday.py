from datetime import date
from typing import Any

from django.http import HttpRequest, StreamingHttpResponse
from django.utils import timezone
from ninja import Router

from scada.accounts.access import Access, access_of
from scada.errors import Invalid
from scada.exports.downloads import streamed
from scada.exports.files import Export, File
from scada.queries.lookup import listing
from scada.queries.trends import _meter
from scada.tables.progress import Progress
from scada.tables.writing import XLSX, xlsx_chunks
from scada.trends import gasday
from scada.trends.gasday_xlsx import sheets

router = Router(tags=["trends"])


def _report(access: Access, ref: str, first: date | None, last: date | None) -> gasday.Report:
    try:
        return gasday.report(_meter(access, ref), first, last, timezone.now())
    except ValueError as error:
        raise Invalid(str(error)) from None


class GasDayWorkbook(Export):
    ref: str
    first: date | None
    last: date | None

    def make(self, access: Access, progress: Progress) -> File:
        report = _report(access, self.ref, self.first, self.last)
        name = f"gas-days-{self.ref}-{report.days[0].date}-to-{report.days[-1].date}.xlsx"
        return File(name, XLSX, xlsx_chunks(*sheets(report)))


@router.get("/gas-day/{ref}")
def get_gas_days(request: HttpRequest, ref: str, first: date | None = None, last: date | None = None) -> dict[str, Any]:
    """A meter's gas days with their hours, by default the last 35. Each list of values follows `columns`."""
    report = _report(access_of(request), ref, first, last)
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
    return streamed(request, GasDayWorkbook(ref=ref, first=first, last=last))
