"""Text with its entities marked, as HTML that needs no style sheet. The text is a stranger's, and stays text."""

import zlib
from collections.abc import Iterable
from html import escape
from typing import Any

_HUES = {"PER": 205, "LOC": 130, "ORG": 35, "MISC": 290}


def hue_of(kind: str) -> int:
    return _HUES.get(kind, zlib.crc32(kind.encode(errors="replace")) % 360)


def highlight(text: str, entities: Iterable[Any]) -> str:
    """`entities` are in order, and have `type`, `start`, `end` and `confidence`."""
    parts, at = [], 0
    for entity in entities:
        # A translucent tint suits light and dark pages alike.
        style = (
            f"background:hsl({hue_of(entity.type)} 80% 55% / .28);color:inherit;padding:.1em .3em;border-radius:.3em"
        )
        parts += [
            escape(text[at : entity.start]),
            f'<mark style="{style}" title="confidence {entity.confidence:.2f}">',
            escape(text[entity.start : entity.end]),
            f'<small style="font-size:.7em;font-weight:600;margin-left:.4em">{escape(entity.type)}</small></mark>',
        ]
        at = entity.end
    # The class names keep a notebook from reading $AAPL and $MSFT as mathematics.
    return (
        '<div class="tex2jax_ignore mathjax_ignore" dir="auto" style="white-space:pre-wrap;line-height:1.9">'
        f"{''.join(parts)}{escape(text[at:])}</div>"
    )


class TaggedText(list):
    """A text's entities: a plain list, which a notebook shows as highlighted text."""

    def __init__(self, entities: Iterable[Any] = (), text: str = "") -> None:
        super().__init__(entities)
        self._text = text

    def _repr_html_(self) -> str:
        return highlight(self._text, sorted(self, key=lambda entity: entity.start))
