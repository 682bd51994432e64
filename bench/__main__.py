"""Run benchmarks beside their peers, print them and write them into docs/benchmarks.md.

python -m bench [SECTION...]
"""

import argparse
import importlib
import os

from bench.page import write_section

SECTIONS = {
    "peer": "accuracy",
    "recipe": "accuracy",
    "shards": "accuracy",
    "many_shards": "accuracy",
    "hidden": "network",
    "representations": "accuracy",
    "ablation": "accuracy",
    "learners": "learners",
    "crf": "learners",
    "tagging": "speed",
    "steps": "steps",
    "training": "speed",
    "startup": "speed",
    "packed": "speed",
    "linking": "linking",
    "link_speed": "linking",
    "large_kb": "linking",
    "watching": "link_watch",
    "stage": "stage",
    "night": "night",
    "days": "night",
    "files": "stage",
    "worker": "stage",
    "nercrf": "nercrf",
    "scaling": "scaling",
    "history": "history",
    "mixing": "mixing",
    "sizing": "sizing",
    "stories": "stories",
    "asking": "asking",
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"of {', '.join(SECTIONS)} (default: all)")
    chosen = parser.parse_args().sections or SECTIONS
    if unknown := set(chosen) - set(SECTIONS):
        parser.error(f"no section is called {', '.join(unknown)}")
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    for name in chosen:
        text = getattr(importlib.import_module(f"bench.{SECTIONS[name]}"), name)()
        print(f"{name}\n{text}\n", flush=True)
        write_section(name, text)
