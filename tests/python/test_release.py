"""The first release's commands, flags, exit statuses, input keys and result keys keep working."""

import tomllib
from functools import reduce
from operator import getitem

import pytest
from release_cases import CASES, DATA, help_of, recorded, run_case, succeed, variants, words_of
from release_comparison import TOLERANCE, assert_kept

KEYS = tomllib.loads((DATA / "keys.toml").read_text())
HELP = recorded("help")
COMMANDS = [
    words_of(command.removeprefix("!"))
    for case in CASES.values()
    for commands in variants(case).values()
    for command in commands
]


@pytest.mark.parametrize("name", CASES)
def test_a_case_writes_what_the_release_wrote(name, tmp_path):
    case = CASES[name]
    record = recorded(f"recorded/{name}")
    for path, value in case.get("corrected", {}).items():
        *parents, last = (int(part) if part.isdigit() else part for part in path.split("/"))
        reduce(getitem, parents, record)[last] = value
    assert_kept(record, run_case(case, tmp_path), case.get("tolerance", TOLERANCE))


@pytest.mark.parametrize("command", HELP)
def test_the_help_offers_what_it_did(command):
    offered = help_of(*command.split())
    for kind, names in HELP[command].items():
        assert set(names) <= set(offered[kind]), kind


@pytest.mark.parametrize("command", ["--version", "-V", "-h", "help", "help run", "run -h"])
def test_the_program_describes_itself(command, tmp_path):
    assert "edft" in succeed(tmp_path, command).stdout


def test_the_cases_use_every_command_and_flag():
    # `show` has its cases among the checkpoints.
    assert {words[0] for words in COMMANDS} >= HELP.keys() - {"", "show"}
    flags = {flag.split()[0] for command in HELP.values() for flag in command["flags"]}
    assert {word for words in COMMANDS for word in words} >= flags - {"--help", "--version"}


def test_the_cases_meet_every_exit_status():
    assert {case.get("status", 0) for case in CASES.values()} == {0, 1, 2, 3, 4, 75}


def entries(value, path=""):
    """Each dotted key with its value, whatever lists lie between."""
    if isinstance(value, list):
        for item in value:
            yield from entries(item, path)
    elif isinstance(value, dict) and "<items>" in value:
        yield from entries(list(value["<items>"].values()), path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}{key}", item
            yield from entries(item, f"{path}{key}.")


def given_entries(words):
    """What a command's input file and assignments spell out; a default does not count."""
    if (DATA / "inputs" / words[1]).is_file() and words[1].endswith(".toml"):
        yield from entries(tomllib.loads((DATA / "inputs" / words[1]).read_text()))
    for key, _, value in (word.partition("=") for word in words if "=" in word):
        parts = key.split(".")
        if key == "state":
            yield from entries(tomllib.loads(f"state = {value}"))
        else:
            yield f"{parts[0]}.{parts[-1 if parts[0] == 'state' else 1]}", value


def dotted(tables):
    return {f"{table}.{key}".lstrip(".") for table, keys in tables.items() for key in keys}


def test_the_cases_give_every_input_key_and_choice():
    given = {(key, str(value)) for words in COMMANDS for key, value in given_entries(words)}
    assert dotted(KEYS["input"]) - {key for key, _ in given} == set()
    assert {(key, choice) for key, choices in KEYS["choices"].items() for choice in choices} - given == set()


def test_the_records_have_every_result_key():
    files = [file for name in CASES for path, file in recorded(f"recorded/{name}").items() if path.endswith(".json")]
    assert dotted(KEYS["results"]) - {key for key, _ in entries(files)} == set()
