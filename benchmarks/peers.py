"""Run the programs that ripfold is compared with.

Each peer is found on PATH and runs on one thread with the settings that its own documentation
recommends, so that a comparison shows what its users get. Times and limits are CPU seconds,
because wall time depends on what else the machine is doing.
"""

from __future__ import annotations

import hashlib
import json
import os
import re
import resource
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import takewhile
from pathlib import Path

from datasets import Pairs, RankingCase, nested_pairs


@dataclass(frozen=True)
class Prediction:
    """One structure in a form that all peers share: positions are 1-based and 5'->3'.

    `inter` holds (query, target) pairs. `energy` is in kcal/mol and means what the peer means
    by it, so it can be compared only within one peer.
    """

    inter: Pairs = ()
    query_pairs: Pairs = ()
    target_pairs: Pairs = ()
    energy: float | None = None


@dataclass(frozen=True)
class Screened:
    """IntaRNA's best energy for one target, and the mean CPU seconds a target of its batch."""

    energy: float
    seconds: float


class PeerError(RuntimeError):
    """A peer gave no answer, which must not be mistaken for its predicting no interaction."""


class PeerTimeoutError(PeerError):
    """A peer used up its CPU time."""


def _run(
    command: Sequence[str], stdin: str, time_limit: int | None = None, *, as_file: bool = False
) -> tuple[str, float]:
    """Return a peer's output and CPU seconds; `as_file` is for peers that read no standard input.

    The peer runs in a scratch directory because several leave files where they run.
    """
    found = shutil.which(command[0])
    if found is None:
        raise FileNotFoundError(f"{command[0]} is not on PATH")
    # piRNA looks for its energy tables beside the path that it was started by.
    arguments = [os.path.realpath(found), *command[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        source, out, err = (Path(scratch, name) for name in ("input.fa", "stdout", "stderr"))
        source.write_text(stdin)
        with source.open() as reader, out.open("w") as writer, err.open("w") as errors:
            process = subprocess.Popen(
                [*arguments, source.name] if as_file else arguments,
                stdin=reader,
                stdout=writer,
                stderr=errors,
                cwd=scratch,
                env={**os.environ, "OMP_NUM_THREADS": "1"},
                preexec_fn=None if time_limit is None else partial(_limit_cpu, time_limit),
            )
        try:
            _, status, usage = os.wait4(process.pid, 0)
        except BaseException:
            process.kill()
            process.wait()
            raise
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode == -signal.SIGXCPU:
            raise PeerTimeoutError(f"{command[0]} needed more than {time_limit} CPU seconds")
        if process.returncode:
            # IntaRNA logs its errors to standard output.
            detail = (out.read_text() + err.read_text()).strip()[-500:]
            raise PeerError(f"{command[0]} ended with status {process.returncode}: {detail}")
        return out.read_text(), usage.ru_utime + usage.ru_stime


def _limit_cpu(seconds: int) -> None:
    """Keep the hard limit later, so that SIGXCPU tells a time-out from any other death."""
    resource.setrlimit(resource.RLIMIT_CPU, (seconds, seconds + 5))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _positions(structure: str, symbol: str, start: int = 1) -> list[int]:
    return [i for i, found in enumerate(structure, start) if found == symbol]


def _duplex(structure: str, first_start: int, second_start: int) -> Pairs:
    """Read the pairs of a site such as `((.(&)))`, whose halves start mid-sequence."""
    first, second = structure.split("&")
    opening, closing = _positions(first, "(", first_start), _positions(second, ")", second_start)
    return tuple(zip(opening, reversed(closing), strict=True))


def _swapped(pairs: Pairs) -> Pairs:
    return tuple(sorted((j, i) for i, j in pairs))


def _match(pattern: str, output: str) -> tuple[str, ...]:
    found = re.search(pattern, output, re.MULTILINE)
    if found is None:
        raise PeerError(f"unexpected output: {output[-500:]!r}")
    return found.groups()


def _intarna(command: Sequence[str], query: str, target: str, limit: int | None) -> Prediction:
    output, _ = _run([*command, f"--query={query}", "--target=STDIN"], f">t\n{target}\n", limit)
    rows = _intarna_rows(output)
    if not rows:
        return Prediction()
    target_start, query_start, structure, energy = rows[0]
    pairs = _duplex(structure, int(target_start), int(query_start))
    return Prediction(_swapped(pairs), energy=float(energy))


def _intarna_rows(output: str) -> list[list[str]]:
    """Drop the header, and the log lines that IntaRNA mixes into its table."""
    return [line.split(";") for line in output.splitlines() if line and line[0] != "#"][1:]


# RNAup and RNAduplex share this line, and mark "no site" in it by an energy of 100 or more.
_SITE = r"^([.(]*&[.)]*) +(\d+),(\d+) +: +(\d+),(\d+) +\( *(-?[\d.]+)"
_NO_SITE = 100.0


def _rnaup(command: Sequence[str], query: str, target: str, limit: int | None) -> Prediction:
    """Take the site from RNAup, which reports the longer sequence first.

    RNAup draws its site with RNAduplex's algorithm and prints only dots when that duplex falls
    short of the site's ends. Scoring those as misses would be unfair, so the duplex is redone.
    """
    swap = len(query) < len(target)
    longer, shorter = (target, query) if swap else (query, target)
    structure, *bounds, energy = _match(_SITE, _run(command, f"{longer}&{shorter}\n", limit)[0])
    if float(energy) >= _NO_SITE:
        return Prediction()
    start1, end1, start2, end2 = map(int, bounds)
    pairs = _duplex(structure, start1, start2)
    if not pairs:
        site = longer[start1 - 1 : end1], shorter[start2 - 1 : end2]
        inner = _rnaduplex(_PEERS["RNAduplex"][1], *site, limit).inter
        pairs = tuple((i + start1 - 1, j + start2 - 1) for i, j in inner)
    return Prediction(_swapped(pairs) if swap else pairs, energy=float(energy))


def _rnaduplex(command: Sequence[str], query: str, target: str, limit: int | None) -> Prediction:
    output, _ = _run(command, f"{query}\n{target}\n", limit)
    structure, query_start, _, target_start, _, energy = _match(_SITE, output)
    if float(energy) >= _NO_SITE:
        return Prediction()
    return Prediction(_duplex(structure, int(query_start), int(target_start)), energy=float(energy))


def _rnacofold(command: Sequence[str], query: str, target: str, limit: int | None) -> Prediction:
    output, _ = _run(command, f"{query}&{target}\n", limit)
    first, second, energy = _match(r"^([.()]+)&([.()]+) +\( *(-?[\d.]+)\)", output)
    pairs, n = nested_pairs(first + second), len(query)
    return Prediction(
        tuple((i, j - n) for i, j in pairs if i <= n < j),
        tuple((i, j) for i, j in pairs if j <= n),
        tuple((i - n, j - n) for i, j in pairs if i > n),
        float(energy),
    )


def _ractip(command: Sequence[str], query: str, target: str, limit: int | None) -> Prediction:
    """No energy is asked for: RactIP would solve two more integer programs to print one."""
    output, _ = _run(command, f">query\n{query}\n>target\n{target}\n", limit, as_file=True)
    first, second = _match(r"^>query\n.*\n(.*)\n>target\n.*\n(.*)", output)
    inter = zip(_positions(first, "["), reversed(_positions(second, "]")), strict=True)
    return Prediction(tuple(inter), nested_pairs(first), nested_pairs(second))


_Wrapper = Callable[[Sequence[str], str, str, int | None], Prediction]
_INTARNA = ("IntaRNA", "--threads=1", "--outMode=C")
_SITE_COLUMNS = "--outCsvCols=start1,start2,hybridDP,E"
_PEERS: dict[str, tuple[_Wrapper, tuple[str, ...]]] = {
    "IntaRNA": (_intarna, (*_INTARNA, _SITE_COLUMNS)),
    "IntaRNAsTar": (_intarna, (*_INTARNA, _SITE_COLUMNS, "--personality=IntaRNAsTar")),
    "RNAup": (_rnaup, ("RNAup", "--include_both", "--window=25", "--no_output_file")),
    "RNAcofold": (_rnacofold, ("RNAcofold", "--noPS")),
    "RNAduplex": (_rnaduplex, ("RNAduplex",)),
    "RactIP": (_ractip, ("ractip",)),
}
_SCREEN = "IntaRNA-screen"
_SCREEN_COMMAND = (*_INTARNA, "--outCsvCols=id1,E")
_CACHE_VERSION = 1


def predictors(time_limit: int | None = None) -> dict[str, Callable[[str, str], Prediction] | None]:
    """Map each peer's name to `predict(query, target)`, or to None if it is not on PATH.

    Missing peers stay in the map so that a benchmark can say what it left out. A call raises
    PeerError if the peer fails or needs more than `time_limit` CPU seconds.
    """
    return {
        name: partial(wrapper, command, limit=time_limit) if shutil.which(command[0]) else None
        for name, (wrapper, command) in _PEERS.items()
    }


class Cache:
    """Predictions kept in a directory, since peers take minutes on a whole data set.

    Entries are keyed by peer, settings and sequences but not by version, so that they can be
    read where the peer is not installed. Use a new directory after upgrading a peer.
    """

    def __init__(self, directory: str | os.PathLike[str]) -> None:
        self.directory = Path(directory)

    def predict(
        self, peer: str, query: str, target: str, time_limit: int | None = 60
    ) -> Prediction | None:
        """Return the stored prediction or make it; None is "no result" within the time limit.

        A time-out is stored too, being the dearest answer to repeat, and is tried again only
        under a longer limit. A crash raises PeerError and is not stored, as its cause may pass.
        A miss raises FileNotFoundError if the peer is not on PATH.
        """
        path = self._path(peer, query, target)
        if path.exists():
            entry = json.loads(path.read_text())
            if (fields := entry["prediction"]) is not None:
                energy = fields.pop("energy")
                pairs = {name: tuple((i, j) for i, j in found) for name, found in fields.items()}
                return Prediction(**pairs, energy=energy)
            if time_limit is not None and time_limit <= entry["time_limit"]:
                return None
        wrapper, command = _PEERS[peer]
        try:
            prediction = wrapper(command, query, target, time_limit)
        except PeerTimeoutError:
            prediction = None
        _store(path, {"prediction": prediction and asdict(prediction), "time_limit": time_limit})
        return prediction

    def has(self, peer: str, query: str, target: str) -> bool:
        """Tell whether a prediction or a time-out is stored, for callers that cannot wait."""
        return self._path(peer, query, target).exists()

    def screen(self, query: str, targets: dict[str, str], batch: int = 25) -> dict[str, Screened]:
        """Return default IntaRNA's result for each named target, running those not yet stored.

        Each batch is one process, as in a real screen, and is stored as soon as it ends.
        """
        stored = self.screened(query, targets)
        missing = [name for name in targets if name not in stored]
        for start in range(0, len(missing), batch):
            part = {name: targets[name] for name in missing[start : start + batch]}
            energies, seconds = intarna_energies(query, part)
            for name, energy in energies.items():
                entry = Screened(energy, seconds / len(part))
                _store(self._path(_SCREEN, query, part[name]), asdict(entry))
        return self.screened(query, targets)

    def screened(self, query: str, targets: dict[str, str]) -> dict[str, Screened]:
        """Return the part of a screen that is stored, without running IntaRNA."""
        paths = {name: self._path(_SCREEN, query, target) for name, target in targets.items()}
        return {
            name: Screened(**json.loads(path.read_text()))
            for name, path in paths.items()
            if path.exists()
        }

    def screened_decoys(self, case: RankingCase) -> int:
        """Return the most decoys for which `case.sample` has all its decoys stored."""
        tags = case.decoys(len(case.genes))
        stored = (self._path(_SCREEN, case.query, case.genes[tag]).exists() for tag in tags)
        return sum(takewhile(bool, stored))

    def _path(self, peer: str, query: str, target: str) -> Path:
        command = _SCREEN_COMMAND if peer == _SCREEN else _PEERS[peer][1]
        key = hashlib.sha256(json.dumps([command, query, target]).encode()).hexdigest()
        return self.directory / f"v{_CACHE_VERSION}" / peer / f"{key}.json"


def _store(path: Path, entry: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    # Renaming keeps another process from reading half an entry.
    draft = path.with_suffix(f".{os.getpid()}.tmp")
    draft.write_text(json.dumps(entry))
    draft.replace(path)


def intarna_energies(query: str, targets: dict[str, str]) -> tuple[dict[str, float], float]:
    """Return IntaRNA's best energy for each target, and the CPU seconds of the whole screen.

    One process takes all targets, as in a real screen, so the query is folded only once. A target
    without a favourable site gets 0, which ranks it after all that IntaRNA reports.
    """
    energies = dict.fromkeys(targets, 0.0)
    if not targets:
        return energies, 0.0
    # Numbers stand in for the names, which may hold the column separator.
    fasta = "".join(f">{i}\n{target}\n" for i, target in enumerate(targets.values()))
    output, seconds = _run([*_SCREEN_COMMAND, f"--query={query}", "--target=STDIN"], fasta)
    names = list(targets)
    for index, energy in _intarna_rows(output):
        energies[names[int(index)]] = float(energy)
    return energies, seconds


def _time(command: Sequence[str], query: str, target: str, limit: int | None) -> float | None:
    if shutil.which(command[0]) is None:
        return None
    return _run(command, f">pair\n{query}&{target}\n", limit, as_file=True)[1]


def time_pirna(query: str, target: str, time_limit: int | None = None) -> float | None:
    """Return piRNA's CPU seconds for the partition function, or None if it is not on PATH.

    By default it would also compute both homodimers, which would overstate its cost.
    """
    return _time(("pirna", "-p=1", "-q", "--NotAA", "--NotBB"), query, target, time_limit)


def time_bppart(query: str, target: str, time_limit: int | None = None) -> float | None:
    """Return BPPart's CPU seconds for the partition function, or None if it is not on PATH.

    BPPart scores base pairs rather than loops, so it solves an easier problem than piRNA.
    """
    return _time(("bppart", "-p=1", "-q"), query, target, time_limit)


def vienna_dimer_seconds(query: str, target: str) -> float:
    """Return the CPU seconds of ViennaRNA's dimer partition function with pair probabilities.

    The minimum-energy fold that sets the scale against overflow is not counted.
    """
    import RNA  # Imported here so that the other wrappers work without the package.

    start = time.process_time()
    compound = RNA.fold_compound(f"{query}&{target}")
    setup = time.process_time() - start
    _, minimum = compound.mfe()
    start = time.process_time()
    compound.exp_params_rescale(minimum)
    compound.pf_dimer()
    return setup + time.process_time() - start
