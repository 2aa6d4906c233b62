"""What ties an element of a drawing to a point. The site file, the API and the schematics all use these keys."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, FiniteFloat, ValidationError, field_validator, model_validator

from protocols.values import DataType
from scada.plant.catalog import PointInfo

MAX_BINDINGS = 2000

SETTINGS: dict[str, tuple[str, ...]] = {
    "text": (),
    "colour": ("colours", "paint"),
    "level": ("low", "high", "direction"),
    "visible": ("values", "invert"),
    "faceplate": (),
    "device": (),
    "readout": ("label",),
    "trend": ("label",),
    "hourly": ("label",),
    "compare": ("label", "other"),
    "control": ("words",),
}
"""Each kind of binding, with the settings that it takes."""
_FOR_NUMBERS = ("colour", "level", "visible", "trend", "hourly", "compare")

Colour = Annotated[str, Field(pattern=r"^(on|off|#[0-9a-fA-F]{6})$")]
Ref = Annotated[str, Field(min_length=1, max_length=200)]
Words = Annotated[str, Field(max_length=80, pattern=r"^[^\x00]*$")]


class BindingSpec(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    element: Ref = Field(description="Its id in the drawing.")
    kind: str = Field(description=", ".join(SETTINGS))
    point: Ref = Field(description="device.point, or site.device.point of the mimic's own site.")
    other: Ref | None = Field(None, description="What the point is compared with.")
    label: Words = Field("", description="In place of the point's own.")
    colours: dict[str, Colour] = Field({"0": "off", "1": "on"}, description="From each value upwards, a colour.")
    paint: Literal["fill", "stroke"] = "fill"
    low: FiniteFloat | None = Field(None, description="Empty at this value. By default the point's range.")
    high: FiniteFloat | None = None
    direction: Literal["up", "down", "right", "left"] = "up"
    values: list[FiniteFloat] = Field([], max_length=100, description="Shown at these values. By default, any but 0.")
    invert: bool = False
    words: dict[Annotated[str, Field(pattern=r"^-?\d{1,9}$")], Words] = Field(
        {}, description="A button for each state."
    )

    @field_validator("kind")
    @classmethod
    def _known_kind(cls, kind: str) -> str:
        if (kind := kind.replace("color", "colour")) not in SETTINGS:
            raise ValueError(f"'{kind}' is not one of {', '.join(SETTINGS)}")
        return kind

    @field_validator("colours")
    @classmethod
    def _by_number(cls, colours: dict[str, str]) -> dict[str, str]:
        if not 0 < len(colours) <= 50:
            raise ValueError("Give from 1 to 50 colours")
        try:
            return {f"{value:.15g}": colour for value, colour in sorted((_number(k), v) for k, v in colours.items())}
        except ValueError:
            raise ValueError("Each colour goes with a number, as in {0: off, 1: on}") from None

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if stray := [key for key in self.settings() if key not in SETTINGS[self.kind]]:
            raise ValueError(f"'{stray[0]}' is not a setting of a {self.kind} binding")
        if (self.kind == "compare") != (self.other is not None):
            raise ValueError("'other' goes with the kind compare, which needs it")
        return self

    def settings(self) -> dict[str, Any]:
        """Those that differ from the defaults."""
        return self.model_dump(exclude_defaults=True, exclude={"element", "kind", "point", "other"})

    def misfit(self, point: PointInfo) -> str:
        """Why it cannot show this point, or nothing."""
        if self.kind in _FOR_NUMBERS and point.type is DataType.STRING:
            return f"{point.ref} holds text, and a {self.kind} binding needs a number or a state."
        if self.kind not in ("control", "faceplate", "device") and not point.location.readable:
            return f"{point.ref} is an output with no value to show."
        if self.kind == "level":
            low = point.range_low if self.low is None else self.low
            high = point.range_high if self.high is None else self.high
            if low is None or high is None or low == high:
                return f"A level needs a low and a high that differ. Give them here, or give {point.ref} a range."
        return ""


def _number(text: str) -> float:
    if not abs(number := float(text)) < float("inf"):
        raise ValueError(text)
    return number


def in_words(error: ValidationError) -> str:
    first = error.errors()[0]
    cause = first["msg"].removeprefix("Value error, ")
    if first["type"] == "string_pattern_mismatch" and first["loc"][0] == "colours":
        cause = 'A colour is on, off, or like "#336699"'
    return f"{first['loc'][0]}: {cause}." if first["loc"] else f"{cause}."
