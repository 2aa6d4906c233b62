"""What a browser would send from the forms of a page."""

from html.parser import HTMLParser


class Inputs(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.values, self.names, self._open = {}, set(), None
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        name, kind = attrs.get("name"), attrs.get("type")
        if tag == "option" and self._open and ("selected" in attrs or self._open not in self.values):
            self.values[self._open] = attrs["value"]
        if tag not in ("input", "select", "textarea") or not name or kind == "submit":
            return
        self.names.add(name)
        if tag != "input":
            self._open = name
        elif kind not in ("checkbox", "radio") or "checked" in attrs:
            self.values[name] = attrs.get("value", "on" if kind == "checkbox" else "")

    def handle_data(self, data):
        if self._open and self.lasttag == "textarea":
            self.values[self._open] = data.removeprefix("\n")

    def handle_endtag(self, tag):
        if tag in ("select", "textarea"):
            self._open = None
