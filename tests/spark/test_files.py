import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from tagmill.spark import files
from tagmill.spark.files.hadoop import hadoop_store
from tests.faults.store import Driver


def test_a_file_is_replaced_whole_and_leaves_nothing_beside_it(spark, tmp_path):
    path = tmp_path / "new folder" / "model"
    files.write_bytes(spark, str(path), b"old")
    files.write_bytes(spark, str(path), bytes(range(256)))
    assert files.read_bytes(spark, str(path)) == path.read_bytes() == bytes(range(256))
    assert [each.name for each in path.parent.iterdir()] == ["model"]
    files.delete(spark, str(path.parent))
    assert not files.exists(spark, str(path))
    with pytest.raises(FileNotFoundError, match="model"):
        files.read_bytes(spark, str(path))


@pytest.mark.parametrize("size", [0, 300 << 20])
def test_a_checkpoint_of_any_size_is_written_and_read(spark, tmp_path, size):
    data = bytes(range(256)) * (size // 256)
    files.write_bytes(spark, str(tmp_path / "checkpoint"), data)
    is_whole = files.read_bytes(spark, str(tmp_path / "checkpoint")) == data
    (tmp_path / "checkpoint").unlink()
    assert is_whole


@pytest.mark.parametrize(
    "path", ["", "a/../b//c/", "/", "/a b/%20/é", "file:///a/./b", "file:/a", "s3a://a/b//c/", "s3a://a/"]
)
def test_a_path_is_qualified_as_hadoop_does_it(spark, path):
    Driver(spark, "a")
    location = spark._jvm.org.apache.hadoop.fs.Path(path or ".")
    system = location.getFileSystem(spark.sparkContext._jsc.hadoopConfiguration())
    assert files.qualify(spark, path) == system.makeQualified(location).toString()


def test_a_volume_on_databricks_gets_the_name_that_spark_knows_there(spark, monkeypatch):
    monkeypatch.setattr(files, "is_classic", lambda _: False)
    assert files.qualify(spark, "/Volumes/a/b") == "file:/Volumes/a/b"
    monkeypatch.setenv("DATABRICKS_RUNTIME_VERSION", "18.0")
    store, path = files._locate(spark, "/Volumes/a/b")
    assert path == files.qualify(spark, path) == "dbfs:/Volumes/a/b" and store._inner(path) == "/Volumes/a/b"


@pytest.fixture(params=["disk", "Hadoop"])
def folder(request, spark, tmp_path):
    return str(tmp_path) if request.param == "disk" else Driver(spark, "a").path(tmp_path)


def test_listing_takes_folders_and_globs_and_skips_markers(spark, folder):
    for name in ["a.txt", "b[1].json", "_SUCCESS", "deep/c.txt", "deep/.DS_Store"]:
        files.write_bytes(spark, f"{folder}/{name}", b"12")

    def names(pattern):
        return [found.path.rpartition("/")[2] for found in files.list_files(spark, f"{folder}/{pattern}")]

    assert names("") == ["a.txt", "b[1].json", "c.txt"]
    assert names("*.txt") == ["a.txt"]
    assert names("b[1].json") == ["b[1].json"]
    assert names("b\\[1\\].*") == names("[^a]*.{json,csv}") == ["b[1].json"]
    assert names("d??p") == names("*/c.txt") == ["c.txt"]
    assert names("missing") == []
    assert names("_SUCCESS") == ["_SUCCESS"]
    assert [each.size for each in files.list_under(spark, [f"{folder}/deep", f"{folder}/missing"])] == [2]
    assert files.list_names(spark, f"{folder}/deep") == [".DS_Store", "c.txt"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file that even root cannot delete")
def test_a_delete_that_fails_is_an_error(spark):
    with pytest.raises(OSError, match="/proc/self/status"):
        files.delete(spark, "/proc/self/status")


def test_a_new_folder_keeps_the_group_that_a_shared_one_hands_down(spark, tmp_path):
    tmp_path.chmod(0o2775)
    spark.range(1).write.parquet(str(tmp_path / "rows"))
    assert hadoop_store(spark, "file:").system.getRawFileSystem().getClass().getName() == "tagmill.LocalFiles$Raw"
    assert (tmp_path / "rows").stat().st_mode & 0o7777 == 0o2755
    assert {each.stat().st_mode & 0o777 for each in (tmp_path / "rows").iterdir()} == {0o644}


def test_the_session_has_delta_and_stays_on_loopback(spark, tmp_path):
    spark.range(3).write.format("delta").save(str(tmp_path / "table"))
    assert spark.read.format("delta").load(str(tmp_path / "table")).count() == 3
    assert spark.conf.get("spark.driver.bindAddress") == "127.0.0.1"


def test_any_session_and_thread_of_a_driver_can_list_files(spark, tmp_path, folder):
    (tmp_path / "a.txt").touch()
    sessions = [spark, spark.newSession(), spark]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda each: files.list_names(each, folder), sessions * 2)) == [["a.txt"]] * 6


def test_hadoop_replaces_a_file_by_renaming_where_a_write_is_not_atomic(spark, tmp_path, folder, monkeypatch):
    monkeypatch.setattr(files, "OBJECT_STORES", ())
    for data in (b"old", b"new"):
        files.write_bytes(spark, f"{folder}/deep/file", data)
    files.move(spark, f"{folder}/deep/file", f"{folder}/other/file")
    assert [each.read_bytes() for each in tmp_path.glob("*/*")] == [b"new"]
    assert files.read_start(spark, f"{folder}/other/file", 2) == b"ne"
    with pytest.raises(IsADirectoryError):
        files.read_bytes(spark, f"{folder}/other")
