from scada.alarms.models.alarms import Alarm, AlarmEvent, Bookmark
from scada.alarms.models.notices import Notice, NoticeRule, Recipient, Told
from scada.alarms.models.rules import LIMIT_KINDS, RANKS, RULES, AlarmRule, Kind, Priority, rule_id_of, rule_key

__all__ = [
    "LIMIT_KINDS",
    "RANKS",
    "RULES",
    "Alarm",
    "AlarmEvent",
    "AlarmRule",
    "Bookmark",
    "Kind",
    "Notice",
    "NoticeRule",
    "Priority",
    "Recipient",
    "Told",
    "rule_id_of",
    "rule_key",
]
