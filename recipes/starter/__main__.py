"""Build a starter model. It needs the extras `teacher` and `gazetteers`, and the public corpora.

python -m recipes.starter [--work FOLDER] [--out MODEL]

Each step's result is kept in the work folder, so an interrupted run goes on. docs/starter-model.md says what it does.
"""

import argparse
from pathlib import Path

from recipes.starter import labelling, student
from recipes.starter.teacher import make_teacher
from tagmill.model.file import write_model
from tagmill.teach.loading import INT8


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, default=Path.home() / ".cache" / "tagmill-starter")
    parser.add_argument("--out", default="starter.tagmill", help="the model file to write")
    args = parser.parse_args()
    work = args.work.resolve()
    if not (work / "teacher" / INT8).exists():
        make_teacher(work / "teacher")
    if tasks := labelling.waiting_parts(work / "labels"):
        labelling.label(work / "teacher", tasks)
    student.write_knowledge(work)
    write_model(student.train(work), args.out)


if __name__ == "__main__":
    main()
