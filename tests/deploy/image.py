"""Follows the Dockerfile without a container engine: a folder stands for each stage's files."""

import json
import os
import re
import shutil
import subprocess

from benchmarks.peers import peer_python
from tests.deploy.shipped import DEPLOY, PROJECT


def instructions():
    text = re.sub(r"(?m)^#.*\n|\\\n", "", (DEPLOY / "container/Dockerfile").read_text())
    return [line.split(maxsplit=1) for line in text.splitlines() if line.strip()]


def build_context():
    """What .dockerignore lets through."""
    lines = re.findall(r"(?m)^[^#\n].*", (PROJECT / ".dockerignore").read_text())
    assert lines[0] == "*"
    return [line[1:] for line in lines if line.startswith("!")]


class Image:
    def __init__(self, host):
        self.host, self.settings, self._stage = host, {}, None
        self._base_path = f"{peer_python('image-base').parent}:/usr/bin:/bin"
        for word, rest in instructions():
            if step := getattr(self, f"_{word.lower()}", None):
                step(rest)
            else:
                self.settings[word] = rest

    def words(self, *names):
        """The JSON arrays of these instructions, as one command."""
        texts = [self.host.move(self.settings[name]) for name in names]
        return [word for text in texts for word in json.loads(text[text.index("[") :])]

    def _from(self, rest):
        root = self.host.root
        if self._stage:
            root.rename(root.with_name(self._stage))
        root.mkdir()
        self._stage, self._folder = rest.partition(" AS ")[2], root
        self.environment = {"PATH": self._base_path}

    def _workdir(self, rest):
        self._folder = self.host.path(rest)
        self._folder.mkdir(parents=True, exist_ok=True)

    def _env(self, rest):
        name, value = self.host.move(rest).split("=", 1)
        self.environment[name] = value.replace("$PATH", self.environment["PATH"])

    def _copy(self, rest):
        *sources, target = [word for word in rest.split() if not word.startswith("--")]
        stage = re.search(r"--from=(\w+)", rest)
        target = self._folder / self.host.move(target)
        for source in sources:
            assert stage or source in build_context(), f".dockerignore hides {source}"
            origin = self.host.root.with_name(stage[1]) if stage else PROJECT
            if (path := origin / source.lstrip("/")).is_dir():
                shutil.copytree(path, target, symlinks=True)
            else:
                shutil.copy(path, target)

    def _run(self, rest):
        # This machine's settings are what let pip reach its index. Compiling only costs time.
        environment = {**os.environ, **self.environment, "PIP_COMPILE": "0", "PYTHONPATH": ""}
        command = ["sh", "-c", self.host.move(rest)]
        subprocess.run(command, cwd=self._folder, env=environment, check=True)
