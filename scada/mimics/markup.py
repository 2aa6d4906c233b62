"""What a drawing may contain. nh3 removes everything else."""

import re
from functools import lru_cache


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


SHAPES = _names("g path rect circle ellipse line polyline polygon text use image foreignObject")
"""What can be bound."""
_SVG = SHAPES | _names("""
    svg tspan textPath title defs symbol marker pattern clipPath mask linearGradient radialGradient stop filter
    feBlend feColorMatrix feComponentTransfer feComposite feConvolveMatrix feDiffuseLighting feDisplacementMap
    feDistantLight feDropShadow feFlood feFuncA feFuncB feFuncG feFuncR feGaussianBlur feMerge feMergeNode feMorphology
    feOffset fePointLight feSpecularLighting feSpotLight feTile feTurbulence
""")
# draw.io writes its labels as HTML.
_LABELS = _names("div span p br b strong i em u s strike sub sup font ul ol li table tbody tr td th hr h1 h2 h3 h4")
TAGS = _SVG | _LABELS

_PRESENTATION = _names("""
    alignment-baseline baseline-shift clip-path clip-rule color color-interpolation-filters direction display
    dominant-baseline fill fill-opacity fill-rule filter flood-color flood-opacity font-family font-size font-stretch
    font-style font-variant font-weight image-rendering letter-spacing lighting-color marker-end marker-mid
    marker-start mask opacity overflow paint-order shape-rendering stop-color stop-opacity stroke stroke-dasharray
    stroke-dashoffset stroke-linecap stroke-linejoin stroke-miterlimit stroke-opacity stroke-width text-anchor
    text-decoration text-rendering transform transform-origin vector-effect visibility white-space word-spacing
    writing-mode
""")
_PROPERTIES = _PRESENTATION | _names("""
    align-items background-color border border-collapse border-color border-radius border-style border-width box-sizing
    font height justify-content line-height margin margin-bottom margin-left margin-right margin-top marker max-height
    max-width mix-blend-mode overflow-wrap padding padding-bottom padding-left padding-right padding-top text-align
    text-transform transform-box vertical-align width word-wrap
""")
_ATTRIBUTES = _PRESENTATION | _names("""
    id class data-style data-name href x y x1 y1 x2 y2 cx cy r rx ry fx fy fr dx dy d points width height rotate viewBox
    preserveAspectRatio pathLength textLength lengthAdjust startOffset offset gradientUnits gradientTransform
    spreadMethod patternUnits patternContentUnits patternTransform clipPathUnits maskUnits maskContentUnits markerUnits
    markerWidth markerHeight refX refY orient filterUnits primitiveUnits in in2 result mode type values operator k1 k2
    k3 k4 stdDeviation radius scale slope intercept amplitude exponent tableValues baseFrequency numOctaves seed order
    kernelMatrix azimuth elevation z surfaceScale diffuseConstant specularConstant specularExponent xChannelSelector
    yChannelSelector face size colspan rowspan align
""")

_PICTURE = re.compile(r"data:image/(png|jpe?g|gif|webp|bmp|svg\+xml)[;,]", re.IGNORECASE)
# No backslash, since an escape could spell url( in another way.
_VALUE = re.compile(r"""[\w\s#.,%+*/()'"!~-]+""")
_FUNCTIONS = _names("""
    rgb rgba hsl hsla light-dark color-mix var calc translate translatex translatey rotate scale skewx skewy matrix
    blur drop-shadow url
""")
_SELECTOR = re.compile(r"[\w\s.#,>+~*-]+")


def _is_plain(value: str) -> bool:
    """Numbers, words, colours, transforms, and references to other parts of the same drawing."""
    value = value.lower()
    return bool(
        _VALUE.fullmatch(value)
        and _FUNCTIONS.issuperset(re.findall(r"(?<![\w-])([a-z-][\w-]*+)\(", value))
        and not re.search(r"""url\((?!["']?#)""", value)
    )


def is_picture(address: str) -> bool:
    return bool(_PICTURE.match(address))


def _keep_local(tag: str, attribute: str, value: str) -> str | None:
    if attribute == "href":
        return value if (is_picture(value) if tag == "image" else value.startswith("#")) else None
    if attribute == "data-style":
        return clean_style(value)
    return None if attribute in _PRESENTATION and not _is_plain(value) else value


def clean_markup(markup: str) -> str:
    import nh3  # Loaded on use: it takes 1.5 MiB.

    return nh3.clean(
        markup,
        tags=set(TAGS),
        attributes={"*": set(_ATTRIBUTES)},
        attribute_filter=_keep_local,
        url_schemes={"data"},
        link_rel=None,
    )


@lru_cache(maxsize=1024)
def clean_style(style: str) -> str:
    """The declarations that only affect looks, and fetch nothing. nh3's own filter garbles rgb() and its like."""
    declarations = (each.partition(":") for each in style.split(";"))
    return ";".join(
        f"{name.strip()}:{value.strip()}"
        for name, _, value in declarations
        if name.strip().lower() in _PROPERTIES and _is_plain(value)
    )


def clean_sheet(sheet: str) -> str:
    """The plain rules of a style sheet. At-rules go, and so do selectors that could match outside the drawing."""
    rules = []
    depth = 0
    start = 0
    selector = ""
    sheet = re.sub(r"/\*.*?(\*/|\Z)", "", sheet, flags=re.DOTALL)
    for brace in re.finditer(r"[{}]", sheet):
        text = sheet[start : brace.start()]
        start = brace.end()
        if brace[0] == "{":
            selector = selector if depth else text.rpartition(";")[2].strip()
            depth += 1
        elif depth:
            depth -= 1
            if not depth and _SELECTOR.fullmatch(selector) and (style := clean_style(text)):
                rules.append(f"{selector}{{{style}}}")
    return "\n".join(rules)
