"""A folder that keeps a run's plan and its finished stretches. docs/formats.md has the layout."""

import hashlib
import json
import logging
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np

from sleighpack.core.errors import InputError
from sleighpack.formats.output import check_writable, replacing
from sleighpack.heuristics.stacking.designs import DESIGNS
from sleighpack.heuristics.stacking.stretches import Order, Stretch
from sleighpack.solving.stacking.task import Piece

VERSION = 1
_log = logging.getLogger("sleighpack")
_DAMAGE = (
    OSError,
    ValueError,
    KeyError,
    TypeError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
)


def _digest(order: Order) -> str:
    digest = hashlib.sha256(f"{order.base[0]}x{order.base[1]}".encode())
    digest.update(order.sides.astype("<i8", copy=False).tobytes())
    digest.update(order.turns.tobytes())
    return digest.hexdigest()


def _covers(plan: list[Stretch], count: int) -> bool:
    """Whether the stretches follow each other over all boxes, and can be packed."""
    starts, stops = [s.start for s in plan], [s.stop for s in plan]
    return [*starts, count] == [0, *stops] and all(
        s.start < s.stop and s.weight > 0 and s.designs and set(s.designs) <= set(DESIGNS)
        for s in plan
    )


class Checkpoint:
    """The folder of one stack's stretches."""

    def __init__(self, folder: Path, order: Order) -> None:
        self.folder = folder
        self.order = order
        self.digest = _digest(order)
        self._index = folder / "checkpoint.json"
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot hold a checkpoint: {error.strerror}") from None
        check_writable(self._index)

    def stored_plan(self) -> list[Stretch] | None:
        """None for a new checkpoint. One of another input or a later version is refused."""
        if not self._index.exists():
            return None
        try:
            index = json.loads(self._index.read_bytes())
            if index["format"] > VERSION:
                raise InputError(
                    f"{self._index}: a later sleighpack wrote it, as {index['format']}"
                )
            if index["input"] != self.digest:
                raise InputError(f"{self.folder}: it is a checkpoint of another input or base")
            rows = index["stretches"]
            plan = [Stretch(int(a), int(b), tuple(names), float(w)) for a, b, names, w in rows]
            if _covers(plan, len(self.order.sides)):
                return plan
        except InputError:
            raise
        except _DAMAGE:
            # Only beside stretches of ours is it a damaged index, and not somebody's own file.
            if not any(self.folder.glob("stretch-*.npz")):
                raise InputError(f"{self._index}: it is not a checkpoint of sleighpack") from None
        _log.warning("%s is damaged; the plan is made again.", self._index)
        return None

    def store_plan(self, plan: list[Stretch]) -> None:
        """Write which stretches there are, and for which input."""
        with replacing(self._index) as file:
            index = {"format": VERSION, "input": self.digest, "stretches": plan}
            file.write(json.dumps(index).encode())

    def _path(self, stretch: Stretch) -> Path:
        return self.folder / f"stretch-{stretch.start}-{stretch.stop}.npz"

    def load(self, stretch: Stretch) -> Piece | None:
        """A stretch that was finished earlier; None if it is lacking or damaged."""
        path = self._path(stretch)
        if not path.exists():
            return None
        try:
            with path.open("rb") as stream, np.load(stream) as file:
                piece = Piece(file["corner"].astype(np.int64), file["size"].astype(np.int64))
                piece = replace(piece, layer_ends=tuple(map(int, file.get("layer_ends", ()))))
                mine = file["input"] == self.digest and file["format"] <= VERSION
            if mine and piece.is_sound(self.order.part(stretch.start, stretch.stop)):
                return piece
        except _DAMAGE:
            pass
        _log.warning("%s is damaged; that stretch is packed again.", path)
        return None

    def save(self, stretch: Stretch, piece: Piece) -> None:
        """A checkpoint that cannot be written is no reason to lose the run."""
        try:
            with replacing(self._path(stretch)) as file:
                np.savez_compressed(
                    file,
                    format=VERSION,
                    input=self.digest,
                    corner=piece.corner,
                    size=piece.size,
                    layer_ends=piece.layer_ends,
                )
        except InputError as error:
            _log.warning("%s. The run goes on without it.", error)
