"""Reads back what the product has stored, at the end of a round."""

from datetime import datetime

from tests.torture.facts import AlarmLine, Asked, Journalled, Stored

PAGE = 1000


def _seconds(text):
    return datetime.fromisoformat(text).timestamp()


def _oldest_first(product, route):
    items = {}
    while True:
        page = product.insist("GET", route, params={"offset": len(items), "limit": PAGE}).body["items"]
        items |= {item["id"]: item for item in page}
        if len(page) < PAGE:
            return reversed(items.values())


def collect(world):
    product = world.product
    facts = world.trace.facts
    for asked in [fact for fact in facts if isinstance(fact, Asked) and fact.control]:
        answer = product.insist("GET", f"controls/{asked.control}")
        asked.outcome = answer.body["state"] if answer.ok else "lost"
    for event in _oldest_first(product, "events"):
        facts.append(Journalled(_seconds(event["time"]), event["kind"], event["ref"], event["text"], event["data"]))
    for line in _oldest_first(product, "alarm-history"):
        facts.append(AlarmLine(_seconds(line["time"]), line["ref"], line["kind"], line["action"]))
    for point in world.editor.points.values():
        if point.wired and not point.timed_by_device:
            history = product.insist("GET", f"history/{point.ref}").body
            for ms, value in zip(history["times"], history["values"], strict=True):
                facts.append(Stored(ms / 1000, point.key, value))
