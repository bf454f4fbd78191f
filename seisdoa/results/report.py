"""A result as HTML: the table for Jupyter, and the self-contained report."""

import base64
import json
from collections.abc import Iterable, Mapping
from html import escape

from seisdoa.common.notes import channel_lines
from seisdoa.results import wording
from seisdoa.results.fields import ResultFields

_CAPTIONS = {
    "traces": "If the direction is right, the traces line up in the shaded window.",
    "band": "A band is well chosen if the window stands above the noise in it, and the direction "
    "holds across it.",
    "slowness": "The beam's power near its peak, with the 95% error ellipse.",
    "components": "The beam's power on each component, on one colour scale. P, SV and Rayleigh "
    "waves appear on the vertical and the radial, and SH and Love waves on the transverse.",
    "particle_motion": "The ground's motion on each arrival's beam, with the other arrivals "
    "nulled, relative to its largest amplitude. The strongest cycle is coloured.",
    "spectrum": "Each method's spectrum.",
    "map": "The estimate's bearing from the array.",
    "layout": "The sensors that were used.",
}

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1a1a1a; max-width: 62rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.4rem } h2 { font-size: 1.1rem; margin-top: 2rem; border-bottom: 1px solid #ccc }
p { margin: .2rem 0 } .answer { font-size: 1.8rem; color: #0072b2 }
table { border-collapse: collapse; margin: 1rem 0; font-variant-numeric: tabular-nums }
th, td { padding: .2rem .8rem; border-bottom: 1px solid #ddd; text-align: right }
th:first-child, td:first-child { text-align: left }
.notes { background: #fff4e0; border-left: 4px solid #e69f00; padding: .5rem 2rem }
.figures { display: grid; gap: 1rem; align-items: center;
           grid-template-columns: repeat(auto-fit, minmax(min(26rem, 100%), 1fr)) }
figure { margin: 0; text-align: center } figcaption { color: #555; font-size: .9rem }
.traces, .band { grid-column: 1 / -1 }
img { max-width: 100% } pre { background: #f5f5f5; padding: 1rem; white-space: pre-wrap }
"""


def summary_html(result: ResultFields) -> str:
    """Return the answer, the table of arrivals, and all warnings and notes on channels."""
    headline, *checks = map(escape, wording.verdict(result))
    checks += map(escape, (wording.conditions(result), *result.choices))
    headings, *rows = wording.arrival_table(result)
    channels = result.channels
    notes = [*result.warnings, *channel_lines(channels.dropped, channels.repaired)]
    return "\n".join(
        [
            f'<p class="answer"><strong>{headline}</strong></p>',
            *(f"<p>{line}</p>" for line in checks),
            f"<table><thead><tr>{_elements('th', headings)}</tr></thead><tbody>",
            *(f"<tr>{_elements('td', row)}</tr>" for row in rows),
            "</tbody></table>",
            f'<ul class="notes">{_elements("li", notes)}</ul>' if notes else "",
        ]
    )


def report_html(result: ResultFields, figures: Mapping[str, bytes]) -> str:
    """Return a page that needs no other file. `figures` maps each name to a PNG image."""
    title = escape(wording.title(result))
    captions, style = dict(_CAPTIONS), _STYLE
    if any(arrival.distance_km for arrival in result.arrivals):
        captions["layout"] = "The sensors that were used, and the 95% region of the source."
    if figures.get("components"):
        style += ".components, .particle_motion { grid-column: 1 / -1 }\n"
    images = "\n".join(
        f'<figure class="{name}"><img alt="{name}" '
        f'src="data:image/png;base64,{base64.b64encode(figures[name]).decode()}">'
        f"<figcaption>{caption}</figcaption></figure>"
        for name, caption in captions.items()
        if figures.get(name) and not (name == "spectrum" and figures.get("band"))
    )
    settings = "\n".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}"
        for key, value in result.settings.items()
        if value is not None
    )
    versions = ", ".join(f"{name} {version}" for name, version in result.versions.items())
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{style}</style>
</head>
<body>
<h1>{title}</h1>
{summary_html(result)}
<p>Errors are one standard deviation. They cover noise and scatter between sensors, but not the
bending of the wave by Earth structure or wind, which often adds a few degrees.</p>
<h2>Figures</h2>
<div class="figures">{images}</div>
<h2>Channels used</h2>
<p>{escape(", ".join(result.channels.used))}</p>
<h2>To repeat this run</h2>
<p>These settings are a recipe for <code>seisdoa run</code>.</p>
<pre>{escape(settings)}</pre>
<p>{escape(versions)}</p>
</body>
</html>
"""


def _elements(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)
