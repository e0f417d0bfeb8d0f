"""workflow/array.sh, under a stand-in for sbatch that runs each job at once."""

import os
import re
import subprocess

import pytest
from common import BINARY, FASTA, ROOT, records, summary, trellis

SBATCH = """#!/bin/sh
echo "$*" >> submitted
tasks=1
while [ "$1" != /dev/stdin ]; do
    case $1 in
    --array) tasks=${2#1-} ;;
    --dependency) [ ! -e failed ] || exit 0 ;;
    esac
    shift
done
shift
cat > job
for task in $(seq "$tasks"); do
    SLURM_ARRAY_TASK_ID=$task SLURM_CPUS_PER_TASK=1 sh job "$@" >&2 || touch failed
done
echo 7
"""


@pytest.fixture
def submit(tmp_path, index):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/trellis").symlink_to(BINARY)
    (tmp_path / "bin/sbatch").write_text(SBATCH)
    (tmp_path / "bin/sbatch").chmod(0o755)
    (tmp_path / "my run.mgf").write_text("".join(records()[:60]))

    def run(shards, *flags, formats="", **variables):
        (tmp_path / "submitted").unlink(missing_ok=True)
        command = [ROOT / "workflow/array.sh", shards, index, "my out", "my run.mgf", *flags]
        env = {**os.environ, "PATH": f"{tmp_path}/bin:{os.environ['PATH']}", "FORMATS": formats}
        env.update(variables)
        done = subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, check=False
        )
        assert (done.returncode == 0) == (tmp_path / "submitted").exists(), done.stderr
        return done.stderr

    return run


def test_a_second_run_with_fewer_shards_and_other_settings_gives_its_own_rows(
    tmp_path, index, submit
):
    results = tmp_path / "my out/results"
    submit("3")
    assert summary(results)["settings"]["rescore"]
    assert "add --overwrite" in submit("2", "--no-rescore")
    submit("2", "--overwrite", "--no-rescore", formats="mztab,PIN")
    flags = ["--index", index, "--no-rescore", "--format=pin", "--out=one"]
    trellis("search", "my run.mgf", *flags, cwd=tmp_path)
    for name in ("psms.tsv", "psms.pin"):
        assert (results / name).read_text() == (tmp_path / "one" / name).read_text()
    assert (results / "psms.mztab").exists() and not (tmp_path / "failed").exists()

    # Damage further into a file shows only in the jobs.
    (tmp_path / "my run.mgf").write_text("".join(records()[:60]) + "BEGIN IONS\n")
    submit("2", "--overwrite")
    assert (tmp_path / "failed").exists() and not (results / "summary.json").exists()


def test_the_merge_is_told_the_memory_that_its_job_gets(tmp_path, submit):
    for size in ("8", "G", "8GB", "1.5G", "0G"):
        assert "MERGE_MEM is a size" in submit("2", MERGE_MEM=size)
    submit("2", SHARD_MEM="3G", MERGE_MEM="12G", MINUTES="90")
    shards, merge = (tmp_path / "submitted").read_text().splitlines()
    assert "--mem 3G --time 90" in shards and "--mem 12G --time 90" in merge
    assert re.search(
        'memory-limit = "12(.0)?GB"', (tmp_path / "my out/results/settings.toml").read_text()
    )


@pytest.mark.parametrize(
    ("arguments", "formats", "said"),
    [
        (["0"], "", "a number from 1"),
        (["2"], "pin,mzid2", "mzid2"),
        (["2", "--format=pin"], "", "FORMATS="),
        (["2", "--precursor-tolerance=20"], "", "20ppm"),
        (["2", "--no-such-flag"], "", "--no-such-flag"),
        (["2", "--top=0"], "", "top"),
        (["2", "--score=xcorr-pvalue", "--engine=trellis"], "", "xcorr-pvalue"),
        (["2", "--enzyme=lys-c"], "", "search space is fixed"),
        (["2", "--fasta=db.fasta"], "", "--fasta"),
        (["2", "--model=absent.toml"], "", "absent.toml"),
        (["2", "--settings=absent.toml"], "", "absent.toml"),
        (["2", "absent.mgf"], "", "absent.mgf"),
        (["2", str(FASTA)], "", "a FASTA file"),
        (["2", "my run.mgf"], "", "given twice"),
    ],
)
def test_a_mistake_is_refused_before_anything_is_submitted(submit, arguments, formats, said):
    message = submit(*arguments, formats=formats)
    assert said in message and "Nothing was submitted" in message
