from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from scada.accounts.access import Role, access_of


def system(request: HttpRequest) -> HttpResponse:
    access_of(request).require(Role.ENGINEER, None)
    return render(request, "system/system.html")
