"""Every training setting, with its default and its help. Flags and the `[train]` table are made from these."""

from dataclasses import dataclass, fields
from typing import Any

from tagmill.errors import TagmillError, unknown
from tagmill.learn.learners import LEARNERS, NETWORK_LEARNER, OWN_LEARNER, LearnerSettings
from tagmill.learn.presets import CONTINUING, PRESETS, RECIPES
from tagmill.settings import setting


@dataclass(frozen=True, init=False)
class TrainSettings(LearnerSettings):
    recipe: str = setting("plain", "the values of the settings that you leave out; best is the most accurate", RECIPES)
    learner: str = setting("pa", "the learning algorithm; with init, that model's own", (*LEARNERS, OWN_LEARNER))
    epochs: int = setting(20, "the most passes over the data", least=1)
    patience: int = setting(5, "stop after this many passes without a better dev F1; 0 never stops")
    seed: int = setting(0, "the random seed for shuffling, dropout and recasing", below=2**32)
    init: str | None = setting(None, "go on training this model, or `starter`, and keep its features", path=True)

    shards: int = setting(1, "how many parts of the data train side by side, and are mixed after each pass", least=1)
    mixing: str = setting("uniform", "weigh the shards equally, or by their share of the errors", ("uniform", "error"))
    momentum: float = setting(0.8, "with several shards, the share of each mixed step that is repeated", below=1)

    features: str = setting("default", "the set of features, as docs/training.md describes them", PRESETS)
    hidden: int = setting(0, "units in a hidden layer, rounded up to a multiple of 16; 0 is a linear model", most=512)
    scheme: str = setting("bilou", "label each token's place in an entity, or only its type", ("bilou", "io"))
    gazetteers: tuple[str, ...] = setting((), "lists of names: a file, a folder, `default` or `starter`", path=True)
    clusters: tuple[str, ...] = setting((), "a file of Brown word clusters, as `represent` writes", path=True)
    capitals: str | None = setting(None, "a file of how often words are capitalised, as `represent` writes", path=True)
    vectors: tuple[str, ...] = setting((), "word vectors: a text file, or a Hugging Face model", path=True)
    vector_size: int = setting(256, "how many dimensions of each table of vectors are kept", least=1)
    vector_scale: float = setting(3.0, "the length of a word's vector, where another feature counts 1")

    dropout: float = setting(0.25, "how often a word is hidden in training, so that its context is learned", below=1)
    recase: float = setting(0.0, "the share of sentences added again in lower case, Title Case or capitals", below=1)
    headlines: float = setting(0.0, "the share of short sentences added again as headlines", below=1)
    balance: bool = setting(False, "after training, trade precision against recall for the best F1 on the dev set")
    max_features: int = setting(0, "keep only so many of the strongest features, at half precision; 0 keeps all")

    def __init__(self, **given: Any) -> None:
        values = {each.name: each.default for each in fields(self)}
        for name in given.keys() - values.keys():
            raise unknown("setting", name, values)
        recipe = RECIPES.get(str(given.get("recipe")), {})
        if given.get("init"):  # That model brings its own.
            recipe = {name: recipe[name] for name in recipe.keys() - {"gazetteers", "vectors", "features", "hidden"}}
            recipe = {"learner": OWN_LEARNER} | CONTINUING | recipe
        elif given.get("hidden"):
            recipe = recipe | {"learner": NETWORK_LEARNER}
        self.__dict__.update(values | recipe | given)
        self.__post_init__()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hidden and self.learner not in (NETWORK_LEARNER, OWN_LEARNER):
            raise TagmillError(f"Only {NETWORK_LEARNER} can train a hidden layer. Drop learner, or set hidden to 0.")
        if self.learner == OWN_LEARNER and not self.init:
            raise TagmillError(f"The learner '{OWN_LEARNER}' is that of the model in init. Give init, or another.")
