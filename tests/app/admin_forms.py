"""Filling in admin's forms as a browser would: what a test leaves alone is sent as the page had it."""

from html import unescape

from django.contrib.messages import get_messages
from django.utils.html import strip_tags

from scada.configure.admin.links import page
from scada.plant.catalog import catalog
from scada.plant.models import Command, Device, Point, Port, Site
from tests.forms import Inputs

PLANT = """
site: plant
time_zone: America/Chicago
ports:
  - name: bus
    protocol: modbus
    url: /dev/ttyS90
    devices:
      - name: meter
        address: 1
        commands: [{name: fast}, {name: slow, period: 10}]
        points:
          - {name: volts, address: "holding:100", type: float32, unit: V, command: fast}
          - {name: up, address: "coil:0", writable: true, lower_output: down, states: {0: Idle, 1: Raising}}
          - {name: down, address: "coil:1", writable: true, alarms: [{kind: state, values: [1]}]}
  - name: plc
    protocol: modbus
    role: slave
    url: /dev/ttyS91
    devices:
      - {name: table, address: 1, points: [{name: volts, address: "holding:0", source: meter.volts}]}
  - name: radio
    protocol: roc
    url: /dev/ttyS92
    devices:
      - {name: well, address: 25/2, options: {operator: LOI, password: 54321}}
"""
OTHER = """
site: faraway
ports:
  - name: hidden_port
    protocol: modbus
    url: /dev/ttyS93
    devices:
      - name: hidden_device
        address: 1
        commands: [{name: hidden_command}]
        points: [{name: hidden_point, address: "holding:0"}]
"""


def row(ref):
    """A site, port, device, command or point as it is stored now."""
    plant = catalog()
    named = {
        Site: plant.sites_by_name,
        Port: plant.ports_by_ref,
        Device: plant.devices_by_ref,
        Point: plant.points_by_ref,
    }
    for model, known in named.items():
        if ref in known:
            return model.objects.get(pk=known[ref].id)
    device, _, name = ref.rpartition(".")
    return Command.objects.get(device=row(device), name=name)


def url(ref, view="change"):
    found = row(ref)
    return page(found, view, found.pk)


def field_names(response):
    return Inputs(response.text).names


def opened(client, address):
    """What the form would post, as the page has it now."""
    return Inputs(client.get(address).text).values


def submit(client, address, /, **typed):
    """False unticks a box."""
    inputs = Inputs(client.get(address).text)
    assert set(typed) <= inputs.names, f"The page has no {set(typed) - inputs.names}"
    values = {name: value for name, value in {**inputs.values, **typed}.items() if value is not False}
    return client.post(address, values)


def words(response):
    assert response.status_code == 200
    return " ".join(unescape(strip_tags(response.text)).split())


def save(client, address, /, **typed):
    """Gives what the next page will tell the user."""
    response = submit(client, address, **typed)
    assert response.status_code == 302, errors(response)
    return " ".join(map(str, get_messages(response.wsgi_request)))


def errors(response):
    """By field, of a form that was refused."""
    assert response.status_code == 200, "The form was accepted"
    form = response.context["adminform"].form if "adminform" in response.context else response.context["form"]
    found = {name: " ".join(messages) for name, messages in form.errors.items()}
    return found or {"inlines": str(response.context["errors"])}
