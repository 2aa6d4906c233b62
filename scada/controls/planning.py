"""Working out what an intent would do, or why it cannot. Nothing here touches the database or Redis."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal

from protocols.errors import Refused
from protocols.specs import CommandMode, Role
from protocols.values import DataType, Value
from scada.controls.intent import MAX_PULSE_MS, Intent, Invalid, Refusal
from scada.controls.models import Control, Kind, TagOut
from scada.controls.tagouts import blocking
from scada.events.fields import storable_text
from scada.plant.catalog import Catalog, DeviceInfo, PointInfo
from scada.plant.present import Reading
from scada.plant.scaling import from_raw, parse, to_raw, words

DIRECTIONS = ("raise", "lower")
HOLD = "hold"


def fingerprint(device: DeviceInfo, point: PointInfo | None, name: str) -> str:
    """Differs once an edit would send a control somewhere else, or give it another meaning."""
    parts: list[object] = [device.spec.address, device.spec.options, device.port and (device.port.id, device.port.url)]
    if point:
        spec = replace(point.spec, period=0, options={}, name="")
        parts += [spec, sorted(point.spec.options.items()), point.scale, point.offset, point.min, point.max]
    else:
        parts += [command.options for command in device.spec.commands if command.name == name]
    return hashlib.blake2b(repr(parts).encode(), digest_size=16).hexdigest()


def plan(
    plant: Catalog, subject: PointInfo | DeviceInfo, intent: Intent, read: Callable[[PointInfo], Reading]
) -> Control:
    """An unsaved control. Raises `Refusal`."""
    if intent.meaning not in (None, subject.meaning):
        raise Refusal(f"The settings of {subject.ref} have changed since it was shown. Look at it again.")
    try:
        if isinstance(subject, PointInfo):
            control, point = _for_point(plant, subject, intent, read(subject))
            device = point.device
        else:
            control, point, device = _for_device(subject, intent), None, subject
    except Refused as error:
        raise Invalid(error.words()) from None
    control.ref, control.device_title = subject.ref, device.title
    control.site_id, control.port_id = device.site.id, device.port.id if device.port else None
    control.device_id, control.point_id = device.id, point.id if point else None
    control.fingerprint = fingerprint(device, point, control.name)
    return control


def hindrance(plant: Catalog, control: Control, tags: Iterable[TagOut]) -> str:
    """Why a planned control may not go ahead now, or nothing. Asked again at every step, up to the wire."""
    device, point = plant.devices.get(control.device_id), plant.points.get(control.point_id or 0)
    if device is None or fingerprint(device, point, control.name) != control.fingerprint:
        return "The configuration changed after it was selected."
    changes_plant = True
    if (port := device.port) and control.kind == Kind.ACTION:
        changes_plant = next(action.writes for action in port.driver.actions if action.name == control.name)
    if changes_plant:
        asked = plant.points_by_ref.get(control.ref)  # For a lower, not the output that is pulsed.
        written = [each.id for each in device.points if each.spec.command == control.name] if not point else []
        if note := blocking(tags, device, [control.point_id, *written]) or (
            asked and blocking(tags, asked.device, [asked.id])
        ):
            return note
    if port and port.read_only and changes_plant:
        return f"Port {port.name} is read-only."
    if port and not (port.enabled and device.enabled):
        return f"{device.title} is off scan."
    return ""


def _for_point(plant: Catalog, point: PointInfo, intent: Intent, now: Reading) -> tuple[Control, PointInfo]:
    """Gives the control, and the point that it writes."""
    require_writable(point)
    if (intent.value is None) == (intent.action is None) or intent.command:
        raise Invalid("Give either a value, or the action raise or lower.")
    old_text = words(point, now.value) + ("" if now.good or now.value is None else f" ({now.quality.word})")
    control = Control(old=now.value, old_text=storable_text(old_text), name=intent.action or "")
    if intent.action is None:
        if point.location.timed:
            raise Invalid(f"{point.title} has no value to set: raise or lower it.")
        return _setting(control, point, parse(point, intent.value)), point
    if intent.action == HOLD and point.type is DataType.BOOL and not point.location.timed:
        _setting(control, point, True)
        control.kind, control.what = Kind.HOLD, f"Hold {point.title} at {control.new_text}"
        return control, point
    if intent.action not in DIRECTIONS:
        raise Invalid(f"'{intent.action}' is not an action of {point.title}. Use raise or lower.")
    if point.location.timed or point.type is DataType.BOOL:
        return _pulse(plant, control, point, intent)
    return _setting(control, point, _stepped(point, intent.action, now)), point


def require_writable(point: PointInfo) -> None:
    if point.relayed:
        raise Invalid(f"{point.ref} stands for another point. Control its source instead.")
    if not point.writable or not (point.location.writable or point.location.timed):
        raise Invalid(f"{point.ref} is not writable.")


def _setting(control: Control, point: PointInfo, value: Value) -> Control:
    control.kind, control.raw = Kind.SET, to_raw(point, value)
    control.new = from_raw(point, control.raw)
    control.new_text = words(point, control.new)
    control.what = f"Set {point.title} from {control.old_text} to {control.new_text}"
    return control


def _stepped(point: PointInfo, direction: str, now: Reading) -> Value:
    if not point.step or isinstance(now.value, str):
        raise Invalid(f"{point.title} has no step, so it cannot be raised or lowered. Set a value instead.")
    if not now.good or now.value is None:
        raise Refusal(f"{point.title} cannot be moved by a step while its value is {now.quality.word}.")
    sign = 1 if direction == "raise" else -1
    wanted = float(Decimal(str(now.value + 0)) + sign * Decimal(str(point.step)))
    limit = point.max if sign > 0 else point.min
    if limit is not None and sign * (wanted - limit) > 0:
        if sign * (now.value - limit) >= 0:
            raise Invalid(f"{point.title} is already at its limit of {words(point, limit)}.")
        return limit
    return wanted


def _pulse(plant: Catalog, control: Control, point: PointInfo, intent: Intent) -> tuple[Control, PointInfo]:
    if intent.duration_ms is None or not 0 < intent.duration_ms <= MAX_PULSE_MS:
        raise Invalid(f"Give duration_ms, from 1 to {MAX_PULSE_MS}.")
    output = point
    if point.location.timed:
        control.kind = Kind.PULSE
    else:
        if intent.action == "lower":
            if point.lower_output_id is None:
                raise Invalid(f"{point.title} has no lower_output, so it can only be raised.")
            output = plant.points[point.lower_output_id]
            require_writable(output)
        control.kind, control.raw = Kind.TIMED, to_raw(output, True)
    control.duration_ms = intent.duration_ms
    control.new_text = f"{control.name.capitalize()} for {intent.duration_ms} ms"
    control.what = f"{control.name.capitalize()} {point.title} for {intent.duration_ms} ms"
    return control, output


def _for_device(device: DeviceInfo, intent: Intent) -> Control:
    if (port := device.port) is None or port.role is Role.SLAVE:
        raise Invalid(f"{device.ref} has no commands or actions.")
    if (intent.command is None) == (intent.action is None):
        raise Invalid("Give either a command or an action.")
    if intent.command is not None:
        command = next((command for command in device.spec.commands if command.name == intent.command), None)
        if command is None or command.mode is CommandMode.DISABLED:
            raise Invalid(f"{device.ref} has no command '{intent.command}' that is enabled.")
        text = f"Run command {command.name}"
        return Control(kind=Kind.COMMAND, name=command.name, what=text, new_text=text)
    actions = {action.name: action for action in port.driver.actions}
    if (action := actions.get(intent.action or "")) is None:
        raise Invalid(f"{device.ref} has no action '{intent.action}'. It has: {', '.join(actions) or 'none'}.")
    text, argument = action.label, None
    if action.choices:
        chosen = [choice for choice in action.choices if str(intent.value) in map(str, choice)]
        if not chosen:
            raise Invalid(f"{action.label} needs a value: {', '.join(str(value) for value, _ in action.choices)}.")
        argument, text = chosen[0][0], f"{action.label}: {chosen[0][1]}"
    return Control(kind=Kind.ACTION, name=action.name, raw=argument, new=argument, what=text, new_text=text)
