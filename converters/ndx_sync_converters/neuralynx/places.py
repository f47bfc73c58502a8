"""The one or several folders of a recording, and what the account calls the files in them."""

import os
from dataclasses import dataclass
from pathlib import Path

from ndx_sync.errors import InputError
from ndx_sync_converters.base.context import Context
from ndx_sync_converters.neuralynx.options import NeuralynxOptions


@dataclass(frozen=True)
class Places:
    """``path`` is the one root, or the folder that holds them all."""

    roots: list[Path]
    path: Path

    @classmethod
    def of(cls, options: NeuralynxOptions, context: Context) -> "Places":
        roots = list({root.resolve(): root for root in map(context.path, options.folders)}.values())
        for root in (root for root in roots if not root.is_dir()):
            remedy = "Give the folder of the recording, relative to the session file."
            raise InputError(f"there is no folder {root}", place="neuralynx.folder", remedy=remedy)
        try:
            return cls(roots, roots[0] if len(roots) == 1 else Path(os.path.commonpath(list(map(_absolute, roots)))))
        except ValueError:
            raise InputError(
                "they lie on different drives", place="neuralynx.folder", remedy="Put them in one folder."
            ) from None

    def is_root(self, path: Path) -> bool:
        return _absolute(path) in map(_absolute, self.roots)

    def index_of(self, path: Path) -> int | None:
        """Of the root that it lies in or below."""
        holders = [at for at, root in enumerate(self.roots) if _absolute(path).is_relative_to(_absolute(root))]
        return max(holders, key=lambda at: len(_absolute(self.roots[at]).parts), default=None)

    def label(self, path: Path, within: Path | None = None) -> str:
        """Its name, with the subfolders that it lies in. Of other folders only ``within`` is named."""
        for base in (self.path, within and within.parent):
            if base and _absolute(path).is_relative_to(_absolute(base)) and _absolute(path) != _absolute(base):
                return _absolute(path).relative_to(_absolute(base)).as_posix()
        return _absolute(path).name


def _absolute(path: Path) -> Path:
    """Links are not followed: a file that is one lies where the link does."""
    return Path(os.path.abspath(path))  # noqa: PTH100
