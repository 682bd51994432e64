"""Join a model's decoder with those of its other stages."""

from collections.abc import Callable

from tagmill.errors import TagmillError
from tagmill.model.decoder import Decoder, Spans
from tagmill.model.model import Model
from tagmill.text.tokens import Tokens


def build_finder(model: Model) -> Callable[[Tokens], Spans]:
    if model.parts:
        raise TagmillError(f"The model has stages that this tagmill lacks ({', '.join(model.parts)}). Upgrade tagmill.")
    return Decoder(model).decode
