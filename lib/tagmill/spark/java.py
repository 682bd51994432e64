"""The launcher's calls into a classic session's JVM. Spark compiles our few Java classes, so they need no build."""

import atexit
import functools
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Callable, Sequence
from importlib import resources
from pathlib import Path
from typing import Any, NamedTuple

from pyspark.sql import Column, SparkSession
from pyspark.sql import functions as F

_COMPILING = threading.Lock()


class _Compiled(NamedTuple):
    kind: Any
    jar: Path


@functools.lru_cache(maxsize=64)
def java_class(spark: SparkSession, name: str) -> Any:
    """Look a class up once. Py4J would ask the JVM about each part of the name, each time."""
    return getattr(spark._jvm, name)


def scala_sequence(spark: SparkSession, values: Sequence[Any]) -> Any:
    return java_class(spark, "org.apache.spark.api.python.PythonUtils").toSeq(values)


def add_file(spark: SparkSession, path: Path, archive: bool) -> None:
    spark.sparkContext.addArchive(str(path)) if archive else spark.sparkContext.addFile(str(path))


def running_stages(spark: SparkSession) -> list[tuple[int, int]]:
    """Count the finished tasks, and all the tasks, of each running stage."""
    tracker = spark.sparkContext.statusTracker()
    stages = filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds()))
    return [(stage.numCompletedTasks, stage.numTasks) for stage in stages]


def compile_jar(jvm: Any, name: str) -> Path:
    """Make a jar of the classes in one source file, which lasts as long as this process."""
    return _compiled(jvm, name).jar


def _jar_of(compiler: Any) -> Path:
    folder = Path(tempfile.mkdtemp(prefix="tagmill-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    jar = folder / f"{folder.name}.jar"
    with zipfile.ZipFile(jar, "w") as archive:
        for each, code in compiler.getBytecodes().items():
            archive.writestr(f"{each.replace('.', '/')}.class", bytes(code))
    return jar


@functools.cache
def driver_object(jvm: Any, name: str) -> Any:
    """Return the one instance of a class that no executor needs."""
    return _compiled(jvm, name).kind.newInstance()


def executor_object(context: Any, name: str, *arguments: Any) -> Any:
    """A new instance of a class that the tasks of an RDD can be given."""
    return _new(context, _shipped(context, name), arguments)


@functools.lru_cache(maxsize=8)
def _shipped(context: Any, name: str) -> Any:
    context._jsc.addJar(compile_jar(context._jvm, name).as_uri())
    return _compiled(context._jvm, name).kind


def storage_function(spark: SparkSession, name: str, returns: str) -> Callable[..., Column]:
    """Register a SQL function that reaches files with the session's Hadoop settings. `returns` is in DataTypes."""
    jvm: Any = spark._jvm
    session = spark._jsparkSession
    settings = jvm.org.apache.spark.util.SerializableConfiguration(session.sessionState().newHadoopConf())
    function = _new(spark.sparkContext, _in_session(spark, name), [spark.sparkContext._jsc.broadcast(settings)])
    called = f"tagmill_{name.rpartition('/')[2]}"
    session.udf().register(called, function, getattr(jvm.org.apache.spark.sql.types.DataTypes, returns))
    return functools.partial(F.call_udf, called)


@functools.lru_cache(maxsize=8)
def _in_session(spark: SparkSession, name: str) -> Any:
    jar = compile_jar(spark._jvm, name)
    spark.sql(f'ADD JAR "{jar.as_uri()}"')  # unlike addJar, this also reaches a session with isolated artifacts
    return spark._jsparkSession.sharedState().jarClassLoader().loadClass(f"tagmill.{name.rpartition('/')[2]}")


def _new(context: Any, kind: Any, arguments: Sequence[Any]) -> Any:
    given = context._gateway.new_array(context._jvm.Object, len(arguments))
    for at, argument in enumerate(arguments):
        given[at] = argument
    return kind.getConstructors()[0].newInstance(given)


def _compiled(jvm: Any, name: str) -> _Compiled:
    """Compile once in a JVM. Py4J remembers a method by its class's name, so a second class of that name fails."""
    with _COMPILING:
        return _compile(jvm, name)


@functools.cache
def _compile(jvm: Any, name: str) -> _Compiled:
    compiler = jvm.org.codehaus.janino.SimpleCompiler()
    compiler.cook(resources.files("tagmill.spark").joinpath(f"{name}.java").read_text())
    return _Compiled(compiler.getClassLoader().loadClass(f"tagmill.{name.rpartition('/')[2]}"), _jar_of(compiler))
