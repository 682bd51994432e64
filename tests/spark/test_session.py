import os
import subprocess
import sys

import pytest

from tagmill.spark.jars import delta_jars


def test_a_missing_java_is_explained(tmp_path):
    command = [sys.executable, "-m", "tagmill", "normalize", "raw", "--out", "corpus"]
    environment = os.environ | {"JAVA_HOME": str(tmp_path)}
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "needs Java 17 or 21" in done.stderr and "Traceback" not in done.stderr


def test_jars_that_cannot_be_fetched_are_explained_and_nothing_is_cached(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    (tmp_path / "ivy.xml").write_text(
        '<ivysettings><settings defaultResolver="empty"/><resolvers><filesystem name="empty">'
        f'<artifact pattern="{tmp_path}/[artifact].[ext]"/></filesystem></resolvers></ivysettings>'
    )
    with pytest.raises(ConnectionError, match=r"could not be fetched.*spark\.jars"):
        delta_jars({"spark.jars.ivySettings": str(tmp_path / "ivy.xml"), "spark.jars.ivy": str(tmp_path / "ivy")})
    assert not list((tmp_path / "tagmill" / "jars").iterdir())


def test_a_client_with_no_jvm_reaches_files_and_workers_and_is_told_of_refused_settings(thin_client, tmp_path):
    said = thin_client("-m", "tests.spark.thin_use", tmp_path).stdout
    assert "does not let a session set spark.driver.memory" in said
    assert "set spark.sql.warehouse.dir to elsewhere, so something is lost" in said


def test_a_client_with_no_server_is_told_what_to_do(thin_client, tmp_path):
    command = ("-m", "tagmill", "normalize", "raw", "--out", "corpus")
    done = thin_client(*command, cwd=tmp_path, env={"SPARK_REMOTE": ""}, check=False)
    assert done.returncode == 2 and "--master sc://HOST:PORT" in done.stderr and "Traceback" not in done.stderr
