"""The gas day report as a workbook."""

from collections.abc import Iterator

from scada.tables.writing import Row, Sheet
from scada.trends.gasday import Column, Report


def heading(column: Column) -> str:
    return f"{column.point.title} ({column.point.unit})" if column.point.unit else column.point.title


def basis(report: Report) -> list[tuple[str, str]]:
    """How the figures were made, for whoever bills from them."""
    meter = report.meter
    assumed = "" if "contract_hour" in report.device.spec.options else " (the default: the device's option is not set)"
    return [
        ("Meter", f"{report.device.title} ({report.device.ref}), {report.device.site.title}"),
        ("Gas day", f"Begins at {meter.contract_hour:02}:00{assumed}, and is named by the date on which it begins"),
        ("Clock", f"{meter.zone.key}{'' if meter.daylight_saving else ', on standard time all year'}"),
        ("Stamps", f"A record's time is taken as the {'end' if meter.stamps_end else 'start'} of its period"),
        ("Totals", "Sums of the hourly records that are there. Nothing is estimated for a missing hour"),
        ("Means", "Plain means of the hourly records, not weighted by flow"),
        ("Made", report.made.isoformat(" ", "seconds")),
    ]


def sheets(report: Report) -> list[Sheet]:
    places = [column.point.decimals for column in report.columns]
    about = [("Report", "Gas days"), ("Status", report.verdict), *(("Warning", each) for each in report.warnings)]
    return [
        Sheet("Days", _days(report), (12, 26, 26, 8, 14, 14), [*[None] * 6, *places]),
        Sheet("Hours", _hours(report), (12, 26, 26, 10), [*[None] * 4, *places]),
        Sheet("About", [*about, *basis(report)], (12, 110)),
    ]


def _days(report: Report) -> Iterator[Row]:
    columns = report.columns
    days = report.days
    paired = [at for at, column in enumerate(columns) if column.daily]
    yield [
        *("Gas day", "Start", "End", "Hours", "Missing hours", "Status"),
        *(f"{'Total' if column.summed else 'Mean'}: {heading(column)}" for column in columns),
        *(f"Device's daily record: {heading(columns[at])}" for at in paired),
        "Notes",
    ]
    for day in days:
        span = day.hours[0].start.isoformat(), day.hours[-1].end.isoformat()
        own = [day.device_values[at] for at in paired]
        yield [day.date, *span, len(day.hours), day.missing, day.state, *day.values, *own, "; ".join(day.notes)]
    span = days[0].hours[0].start.isoformat(), days[-1].hours[-1].end.isoformat()
    counts = sum(len(day.hours) for day in days), sum(day.missing for day in days)
    state = "complete" if report.verdict == "Complete" else "not final"
    yield ["All", *span, *counts, state, *report.totals, *[None] * len(paired), report.verdict, *report.warnings]


def _hours(report: Report) -> Iterator[Row]:
    yield ["Gas day", "Start", "End", "Status", *map(heading, report.columns), "Notes"]
    for day in report.days:
        for hour in day.hours:
            yield [
                day.date,
                hour.start.isoformat(),
                hour.end.isoformat(),
                hour.state,
                *hour.values,
                "; ".join(hour.notes),
            ]
