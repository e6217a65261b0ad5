"""All else is in pyproject.toml."""

import shutil

from setuptools import setup
from setuptools.command.build import build


class FreshBuild(build):
    """pip builds in the clone. Files that an earlier build left there would be installed again."""

    def run(self) -> None:
        shutil.rmtree(self.build_lib, ignore_errors=True)
        super().run()


setup(cmdclass={"build": FreshBuild})
