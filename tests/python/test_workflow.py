"""The workflow under real Snakemake."""

import csv
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
TRELLIS = str(Path(os.environ["TRELLIS_BIN"]).resolve())
SPECTRA = ["first run.mgf", "second/first run.mgf"]


def snakemake(directory, **config):
    (directory / "config.json").write_text(json.dumps({"trellis": TRELLIS, **config}))
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "workflow/Snakefile"]
    command += ["--configfile", "config.json", "--cores", "2", "--keep-going"]
    return subprocess.run(command, cwd=directory, capture_output=True, text=True, check=False)


def test_a_failed_run_resumes_and_gives_the_rows_of_one_search(tmp_path):
    shutil.copy(ROOT / "fixtures/simulated.fasta", tmp_path / "db.fasta")
    text = (ROOT / "fixtures/simulated.mgf").read_text()
    middle = text.index("BEGIN IONS", len(text) // 2)
    (tmp_path / "second").mkdir()
    (tmp_path / SPECTRA[0]).write_text(text[:middle])
    (tmp_path / SPECTRA[1]).write_text(text[middle:-200])
    (tmp_path / "lab.toml").write_text("[index]\nmissed-cleavages = 1\n[search]\ntop = 2\n")
    config = {"spectra": SPECTRA, "settings": "lab.toml", "shards": 2, "formats": ["pin"]}

    assert snakemake(tmp_path, fasta="db.fasta", out="out", **config).returncode != 0
    out = tmp_path / "out"
    finished = [*out.glob("parts/*/*/summary.json"), out / "index/manifest"]
    assert len(finished) == 3
    assert not (out / "results/psms.tsv").exists()
    times = [path.stat().st_mtime_ns for path in finished]

    names = {log.name.removesuffix("-1-of-2.log") for log in out.glob("logs/*-1-of-2.log")}
    (failed,) = names - {path.parts[-3] for path in finished}
    kept = out / "parts" / failed / "1-of-2/.unfinished-abc"
    kept.mkdir(parents=True)

    (tmp_path / SPECTRA[1]).write_text(text[middle:])
    resumed = snakemake(tmp_path, fasta="db.fasta", out="out", **config)
    assert resumed.returncode == 0, resumed.stderr
    assert [path.stat().st_mtime_ns for path in finished] == times
    assert not kept.exists()

    shared = snakemake(
        tmp_path, index="out/index", out="shared", spectra=SPECTRA, settings="lab.toml"
    )
    assert shared.returncode == 0, shared.stderr

    search = [TRELLIS, "search", *SPECTRA, "--fasta", "db.fasta", "--settings", "lab.toml"]
    subprocess.run([*search, "--format", "pin", "--out", "one"], cwd=tmp_path, check=True)
    for name in ["out/results/psms.tsv", "out/results/psms.pin", "shared/results/psms.tsv"]:
        assert (tmp_path / name).read_text() == (tmp_path / "one" / Path(name).name).read_text()


def test_an_edited_model_repeats_the_searches(tmp_path, index):
    text = (ROOT / "fixtures/simulated.mgf").read_text()
    (tmp_path / "run.mgf").write_text(text[: text.index("BEGIN IONS", len(text) // 8)])
    settings = "[Search]\r\nModel = 'my model.toml'\r\nrescore = false\r\n"
    (tmp_path / "lab.toml").write_text(settings, encoding="utf-8-sig")
    tables = []
    for model in [
        "fixtures/formats/model-1-high-res.toml",
        "fixtures/formats/model-1-low-res.toml",
    ]:
        (tmp_path / "my model.toml").write_text((ROOT / model).read_text())
        config = {"spectra": "run.mgf", "settings": "lab.toml", "formats": "mztab,PIN"}
        done = snakemake(tmp_path, index=str(index), out="out", **config)
        assert done.returncode == 0, done.stderr
        tables.append((tmp_path / "out/results/psms.pin").read_text())
    assert tables[0] != tables[1]


def test_an_edited_design_repeats_only_the_merge(tmp_path, index):
    text = (ROOT / "fixtures/simulated.mgf").read_text()
    text = text.replace("END IONS", "114.1107 10000\n117.1144 30000\nEND IONS")
    middle = text.index("BEGIN IONS", len(text) // 2)
    (tmp_path / "a.mgf").write_text(text[:middle])
    (tmp_path / "b.mgf").write_text(text[middle:])
    settings = "quantify = 'itraq4'\ndesign = 'design.csv'\nnormalise = false\nrescore = false"
    (tmp_path / "lab.toml").write_text(f"[search]\n{settings}\n")
    config = {"spectra": ["a.mgf", "b.mgf"], "settings": "lab.toml", "index": str(index)}
    times = []
    for name in ["treated", "renamed"]:
        rows = [f"{file},P,114,control\n{file},P,117,{name}\n" for file in "ab"]
        (tmp_path / "design.csv").write_text("file,plex,channel,sample\n" + "".join(rows))
        done = snakemake(tmp_path, out="out", **config)
        assert done.returncode == 0, done.stderr
        with (tmp_path / "out/results/protein_quantities.tsv").open() as table:
            proteins = list(csv.DictReader(table, delimiter="\t"))
        assert len(proteins) > 35
        assert {float(row[name]) / float(row["control"]) for row in proteins} == {3}
        times.append({path.stat().st_mtime_ns for path in tmp_path.glob("out/parts/*/*/psms.tsv")})
    assert times[0] == times[1] != set()


def test_an_unknown_key_is_refused(tmp_path):
    refused = snakemake(tmp_path, spectra="a.mgf", fasta="db.fasta", shard=2)
    assert refused.returncode != 0
    assert "unknown config keys ['shard']" in refused.stdout + refused.stderr
