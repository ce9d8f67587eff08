import re
import shlex
import subprocess
import sys
from datetime import UTC, datetime, timedelta

import dask
import pytest
import tomlkit
from cryptography import x509

from heatsweep.cluster import (
    SHIPPED_PROFILES,
    batch_script,
    connect,
    job_script,
    parse_profile,
    shipped_profile,
)
from heatsweep.cluster.workers._keys import key_file, write_keys
from tests.cluster.watching import python

BASE = {"scheduler": "slurm", "cores": 4, "memory": "8 GiB", "walltime": "02:30:00"}


def profile(**keys):
    table = {key: value for key, value in (BASE | keys).items() if value is not None}
    return parse_profile(tomlkit.dumps(table), "site.toml")


@pytest.mark.parametrize("name", SHIPPED_PROFILES)
def test_shipped_profiles_work_as_they_are_and_with_every_example_switched_on(name):
    text = shipped_profile(name)
    switched_on = re.sub(r'(?m)^( *)# (\w+ = |"|\[options)', r"\1\2", text)
    assert "--interface" not in job_script(parse_profile(text, name))
    assert "--interface=ib0" in job_script(parse_profile(switched_on, name))


def test_the_batch_script_is_valid_shell():
    subprocess.run(["bash", "-n"], input=batch_script(), text=True, check=True)


@pytest.mark.filterwarnings("ignore:OAR Job memory")
@pytest.mark.parametrize(
    ("scheduler", "lines"),
    [
        ("slurm", ["-p long", "-A p7", "--cpus-per-task=4", "--mem=8G", "-t 02:30:00"]),
        ("pbs", ["-q long", "-A p7", "-l select=1:ncpus=4:mem=8192MB", "-l walltime=02:30:00"]),
        ("pbs", ["-S /bin/bash"]),
        ("moab", ["-q long", "-A p7", "-l nodes=1:ppn=4,mem=8192mb", "-l walltime=02:30:00"]),
        ("lsf", ["-q long", '-P "p7"', "-n 4", "-W 02:30"]),
        ("sge", ["-q long", "-P p7", "-l h_rt=02:30:00"]),
        ("sge", ["-S /bin/bash", "-pe smp 4", "-l h_vmem=2048M"]),
        ("oar", ["-q long", "--project p7", "-l /nodes=1/core=4,walltime=02:30:00"]),
    ],
)
def test_each_scheduler_gets_its_own_directives(scheduler, lines):
    script = job_script(profile(scheduler=scheduler, queue="long", account="p7", directives="-x y"))
    assert {*lines, "-x y"} <= set(re.findall(r"(?m)^#\S+ (.*)", script))


@pytest.mark.parametrize(
    ("keys", "requests"),
    [
        ({"cores": 1}, {"-l h_vmem=8192M"}),
        (
            {"options": {"parallel_environment": "omp", "memory_resource": "mem"}},
            {"-pe omp 4", "-l mem=2048M"},
        ),
        ({"directives": ["-pe shm 4", "-l h_vmem=3G"]}, {"-pe shm 4", "-l h_vmem=3G"}),
        ({"options": {"resource_spec": "m_mem_free=3G"}}, {"-pe smp 4", "-l m_mem_free=3G"}),
    ],
)
def test_sge_is_asked_for_cores_and_memory_in_the_sites_terms(keys, requests):
    script = job_script(profile(scheduler="sge", **keys))
    assert set(re.findall(r"(?m)^#\$ (-pe .*|-l (?!h_rt).*)", script)) == requests


@pytest.mark.parametrize("directive", ["--mem-per-cpu=2G", "--mem-per-cpu 2G"])
def test_slurm_gets_one_request_for_memory(directive):
    script = job_script(profile(scheduler="slurm", directives=directive))
    assert re.findall(r"(?m)^#SBATCH (--mem.*)", script) == [directive]


@pytest.mark.parametrize(
    ("scheduler", "site"),
    [
        ("slurm", {"job-cpu": 77, "job-mem": "77G"}),
        ("pbs", {"resource-spec": "select=1:ncpus=77"}),
        ("lsf", {"ncpus": 77, "mem": 77 * 10**9}),
    ],
)
def test_a_sites_defaults_do_not_replace_the_profiles_size(scheduler, site):
    expected = job_script(profile(scheduler=scheduler))
    with dask.config.set({f"jobqueue.{scheduler}.{key}": value for key, value in site.items()}):
        assert job_script(profile(scheduler=scheduler)) == expected


@pytest.mark.parametrize("unit", ["MB", '"MB"', "'MB'"])
def test_lsf_may_have_its_unit_in_quotes(unit, tmp_path, monkeypatch):
    (tmp_path / "lsf.conf").write_text(f"LSF_UNIT_FOR_LIMITS={unit}\n")
    monkeypatch.setenv("LSF_ENVDIR", str(tmp_path))
    assert "#BSUB -M 8590\n" in job_script(profile(scheduler="lsf"))


def test_the_keys_hold_on_a_node_whose_clock_is_hours_behind(tmp_path):
    write_keys(tmp_path)
    certificate = x509.load_pem_x509_certificate(key_file(tmp_path).read_bytes())
    assert certificate.not_valid_before_utc < datetime.now(UTC) - timedelta(hours=24)


def test_lsf_gets_an_account_in_one_pair_of_quotes():
    assert '#BSUB -P "my project"\n' in job_script(profile(scheduler="lsf", account="my project"))


def test_htcondor_hands_the_script_to_bash_unchanged(here):
    (here / "RUN").mkdir()
    setup = ["# a comment", "if true; then", '  echo "$(echo 42)"', "fi"]
    script = job_script(profile(scheduler="htcondor", folder=".", python="true", setup=setup))
    assert "Executable = /bin/bash\n" in script
    (arguments,) = re.findall(r"""(?m)^Arguments = "-c '(.*)'"$""", script)
    assert set(re.findall(r"\$\(\w*", arguments)) == {"$(DOLLAR"}
    for escaped, plain in {"$(DOLLAR)": "$", "''": "'", '""': '"'}.items():
        arguments = arguments.replace(escaped, plain)
    subprocess.run(["bash", "-c", arguments], check=True)
    assert (here / "RUN" / "job-1.log").read_text() == "42\n"


def test_htcondor_gets_its_directives_as_pairs():
    chosen = profile(scheduler="htcondor", directives=["getenv=True"], options={"disk": "2 GB"})
    assert {"getenv = True", "MY.DaskWorkerDisk = 2000000000"} <= set(
        job_script(chosen).splitlines()
    )


def test_values_are_text_and_only_the_setup_is_shell(tmp_path, monkeypatch):
    odd = "é $(touch run) `touch run`; 'a' \"b\" * %s"
    (tmp_path / odd / "RUN").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / odd)
    interpreter = tmp_path / odd / "python"
    interpreter.write_text('#!/bin/sh\nprintf "%s\\n" "$FROM_SETUP" "$@"\n')
    interpreter.chmod(0o700)
    keys = {"queue": odd, "account": odd, "interface": odd, "folder": str(tmp_path / odd)}
    script = job_script(
        profile(**keys, python=str(interpreter), setup=["export FROM_SETUP=$((6 * 7))"])
    )

    subprocess.run(["bash"], input=script, text=True, check=True)

    arguments = (tmp_path / odd / "RUN" / "job-1.log").read_text().splitlines()
    assert {"42", f"--interface={odd}", f"--folder={tmp_path / odd / 'RUN'}"} <= set(arguments)
    assert not list(tmp_path.rglob("run"))
    directives = [shlex.split(line) for line in re.findall(r"(?m)^#SBATCH (.*)", script)]
    assert ["-p", odd] in directives
    assert ["-A", odd] in directives


def test_tls_is_on_unless_it_is_turned_off():
    assert "tls://" in job_script(profile())
    assert "tcp://" in job_script(profile(tls=False))


@pytest.mark.parametrize(
    ("walltime", "clock", "lifetime"),
    [("10 min", "00:10:00", 540), ("1-12:00:00", "36:00:00", 129300), ("90 s", "00:02:00", 81)],
)
def test_workers_retire_before_the_walltime(walltime, clock, lifetime):
    script = job_script(profile(walltime=walltime))
    assert f"-t {clock}\n" in script
    assert f"--lifetime={lifetime} " in script


@pytest.mark.parametrize(
    "keys",
    [
        {"scheduler": " SLURM"},
        {"cores": 4.0},
        {"cores": "4"},
        {"memory": "8gib"},
        {"memory": "8\N{NO-BREAK SPACE}GiB"},
        {"walltime": "2.5 h"},
        {"walltime": tomlkit.time("02:30:00")},
        {"setup": ""},
    ],
)
def test_other_spellings_mean_the_same(keys):
    assert profile(**keys) == profile()


def test_a_numeric_account_and_a_block_of_setup_lines():
    assert profile(account=1234, setup="a\r\nb\n") == profile(account="1234", setup=["a", "b"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"waltime": "1 h"}, "unknown key 'waltime': did you mean 'walltime'"),
        ({"scheduler": "slrum"}, "did you mean 'slurm'"),
        ({"scheduler": None}, "scheduler is missing"),
        ({"scheduler": "allocation"}, "the batch script settles 'cores'"),
        ({"scheduler": "htcondor", "queue": "a"}, "htcondor has no queue"),
        ({"scheduler": "lsf", "account": 'a"b'}, "double quote"),
        ({"memory": None}, "memory is missing"),
        ({"memory": 16}, "memory = 16 must be a size with its unit"),
        ({"memory": "1,5 GB"}, "memory = '1,5 GB' must be a size"),
        ({"walltime": "12:00"}, "walltime = '12:00' must be a time like"),
        ({"walltime": "00:00:00"}, "walltime .* greater than 0"),
        ({"lifetime": "3 h"}, "lifetime must be shorter than walltime"),
        ({"cores": 0}, "cores = 0 should be greater than 0"),
        ({"cores": True}, "cores = True must be a whole number"),
        ({"jobs": 2.5}, "jobs = 2.5"),
        ({"jobs": 10**6}, "jobs = 1000000 should be less"),
        ({"queue": ""}, "queue = '' is empty"),
        ({"queue": "a\ntouch b"}, "queue .* must be one line"),
        ({"directives": ["a\ntouch b"]}, "directives .* must be one line"),
        ({"setup": 3}, "setup = 3 must be a list of lines"),
        ({"options": {"job_mem": "1G\ntouch b"}}, "options.job_mem must be"),
        ({"options": {"job_cpus": 2}}, "did you mean 'job_cpu'"),
        ({"options": {"job_cpu": "two"}}, "options.job_cpu must be a whole number"),
    ],
)
def test_a_fault_names_the_file_and_the_key(keys, message):
    with pytest.raises(ValueError, match=f"^site.toml: .*{message}"):
        profile(**keys)


def test_broken_toml_names_the_line():
    with pytest.raises(ValueError, match=r"site.toml: not valid TOML.*line 2"):
        parse_profile('scheduler = "slurm"\nmemory = 16 GB', "site.toml")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("setup = " + "[" * 5000 + "]" * 5000, "nested more than 32 deep"),
        ("options = " + "{a = " * 5000 + "1" + "}" * 5000, "nested more than 32 deep"),
        ("setup = " + "[" * 40 + "]" * 40, "nested more than 32 deep"),
        ("a." * 20_000 + "a = 1", r"more than 32 parts \(at line 2"),
        ("[" + """"a.\\"" . 'b' .""" * 5000 + "c]", "more than 32 parts"),
        ("cores = " + "9" * 5000, "digits"),
    ],
    ids=["lists", "tables", "40 lists", "key", "quoted key", "number"],
)
def test_what_would_exhaust_the_parser_is_refused_by_name(text, message):
    with pytest.raises(ValueError, match=f"^site.toml: .*{message}"):
        parse_profile(f'scheduler = "slurm"\n{text}', "site.toml")


def test_without_the_extra_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    with pytest.raises(ValueError, match=r"heatsweep\[cluster\]"):
        job_script(profile())
    with pytest.raises(ValueError, match=r"heatsweep\[cluster\]"), connect(profile=profile()):
        pass


@pytest.mark.slow
def test_dask_jobqueue_does_not_take_over_ctrl_c():
    code = """
import signal
from heatsweep.cluster import *
before = signal.getsignal(signal.SIGINT)
job_script(parse_profile(shipped_profile("pbs"), "pbs"))
print(signal.getsignal(signal.SIGINT) is before)
"""
    with python("-c", code) as process:
        assert process.communicate() == ("True\n", "")
