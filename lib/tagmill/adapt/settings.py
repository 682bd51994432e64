"""Every adaptation setting, with its default and its help. Flags and the `[adapt]` table are made from these."""

from dataclasses import dataclass

from tagmill.learn.settings import setting, validate

METHODS = ("theta", "theta-paper")


@dataclass(frozen=True)
class AdaptSettings:
    method: str = setting("theta", "how to adapt", METHODS)
    triggers: tuple[str, ...] = setting((), "trigger words: a list named after its type, a folder, or GATE's lists.def")
    sample: int = setting(20_000, "the most documents of each domain that a method tags or learns from", least=1)
    seed: int = setting(0, "for sampling", below=2**32)

    def __post_init__(self) -> None:
        validate(self)
