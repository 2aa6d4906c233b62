from scada.alarms.models.alarms import Alarm, AlarmEvent, SavedState
from scada.alarms.models.notices import Notice, NoticeReceipt, NoticeRule, Recipient
from scada.alarms.models.rules import LIMIT_KINDS, RANKS, RULES, AlarmRule, Kind, Priority, rule_id_of, rule_key

__all__ = [
    "LIMIT_KINDS",
    "RANKS",
    "RULES",
    "Alarm",
    "AlarmEvent",
    "AlarmRule",
    "Kind",
    "Notice",
    "NoticeReceipt",
    "NoticeRule",
    "Priority",
    "Recipient",
    "SavedState",
    "rule_id_of",
    "rule_key",
]
