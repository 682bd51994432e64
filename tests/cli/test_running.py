import pytest

from tagmill.cli.running import exit_code_of


def test_a_full_disk_is_named_also_from_inside_a_java_trace(capsys):
    def write():
        with open("/dev/full", "wb", buffering=0) as full:
            full.write(b"a")

    def write_in_java():
        raise RuntimeError(
            "Job aborted.\n\tat a.B.c(B.java:1)\nCaused by: java.io.IOException: No space left on device\n"
        )

    for work in (write, write_in_java):
        assert exit_code_of(work, verbose=False) == 1
        said = capsys.readouterr().err
        assert "The disk is full" in said and len(said.splitlines()) == 2
    with pytest.raises(ZeroDivisionError):
        exit_code_of(lambda: 1 / 0, verbose=False)
