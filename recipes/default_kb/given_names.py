"""Write the linker's given names: those that Faker lists for one gender only, in the languages of Western Europe.

python -m recipes.default_kb.given_names
"""

import importlib

from tagmill.link.genders import GIVEN_NAMES

LOCALES = ("en", "en_US", "en_GB", "de_DE", "es_ES", "es_MX", "fr_FR", "it_IT", "pt_BR")


def _names(gender: str, locales: tuple[str, ...]) -> set[str]:
    providers = (importlib.import_module(f"faker.providers.person.{locale}").Provider for locale in locales)
    return {name for each in providers for name in getattr(each, f"first_names_{gender}") if name.isalpha()}


if __name__ == "__main__":
    women, men = (_names(gender, LOCALES) for gender in ("female", "male"))
    GIVEN_NAMES.write_text("\n\n".join("\n".join(sorted(each)) for each in (women - men, men - women)) + "\n", "utf-8")
