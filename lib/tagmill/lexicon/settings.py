"""What can be said about a representation that is learned from a corpus."""

from dataclasses import dataclass

from tagmill.errors import TagmillError, unknown

KINDS = ("clusters", "vectors", "capitals")
DEFAULT_SIZES = {"clusters": 500, "vectors": 100}
_LARGEST_SIZE = 4000


@dataclass(frozen=True)
class RepresentSettings:
    kind: str
    size: int | None = None  # Clusters, or a vector's dimensions.
    min_count: int = 3
    seed: int = 0

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("kind", self.kind, KINDS)
        if self.size is not None and self.kind not in DEFAULT_SIZES:
            raise TagmillError(f"The kind '{self.kind}' has no size. Leave it out.")
        if self.size is not None and not 2 <= self.size <= _LARGEST_SIZE:
            raise TagmillError(f"The size is {self.size}. Give a number from 2 to {_LARGEST_SIZE}.")
        if self.min_count < 1:
            raise TagmillError(f"The least count is {self.min_count}. Give 1 or more.")
