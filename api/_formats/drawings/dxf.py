"""The lines and curves of a DXF drawing's model space, seen from above, with its blocks in place."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ...csg.drawings.chains import Stroke
from ...csg.drawings.curves import check_curve_count
from ...csg.drawings.filling import filled
from ...csg.rewriting import any_of
from ...csg.sets import Set
from ...runtime.arrays import Floats
from ...runtime.errors import Error
from .dxf_curves import Sides, boundaries_of, chain_of
from .dxf_document import parsed
from .outlines import check_layers, enclosed, warn_of_omissions

MAX_DEPTH = 100
_CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "LWPOLYLINE", "POLYLINE", "SPLINE")
_FILLS = ("HATCH", "SOLID", "TRACE", "3DFACE")
_NOT_READ = {"TEXT": "text", "MTEXT": "text", "REGION": "regions", "3DSOLID": "3D solids", "MESH": "meshes"}
_GUIDE_LINES = ("CENTER", "PHANTOM", "DASHDOT")  # the starts of the names of the line types that draw axes
_KNOWN = (*_CURVES, *_FILLS, *_NOT_READ, "INSERT")


def read(content: bytes, layers: list[str] | None, name: str) -> Set:
    """The region that the lines enclose. Hatches mostly repeat an outline, so they serve only if there are no lines."""
    drawing, unit = parsed(content)
    walk = Walk(drawing, layers, np.diag([unit, unit, unit, 1]))
    warn_of_omissions(walk.left_out, name)
    return enclosed(walk.strokes) if walk.strokes else walk.fills()


@contextmanager
def _entities_checked() -> Iterator[None]:
    """Explain the errors of entities with missing or absurd numbers, which ezdxf loads but cannot use."""
    try:
        yield
    except Error:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError) as error:
        raise Error(f"It has an entity that is not valid ({str(error)[:200]}). Export it again.") from None


class Walk:
    """Gathers a drawing's `strokes`, and names what it has `left_out`. `layers` is None for all that are shown.

    Centre lines, and layers that are off or frozen, are skipped unless `is_literal`, which is how OpenSCAD reads.
    """

    def __init__(
        self,
        drawing: Any,
        layers: list[str] | None,
        matrix: Floats,
        sides: Sides = lambda _: None,
        is_literal: bool = False,
    ) -> None:
        self._drawing, self._sides, self._is_literal = drawing, sides, is_literal
        self._curve_count = 0
        self._wanted = None if layers is None else set(map(str.casefold, layers))
        self._layers = {layer.dxf.name.casefold(): layer for layer in drawing.layers}
        self._present: set[str] = set()
        self._fills: list[tuple[Any, Floats]] = []
        self.strokes: list[Stroke] = []
        self.left_out: set[str] = set()
        with _entities_checked():
            self._count(drawing.modelspace(), {}, 0)
            self._visit(drawing.modelspace(), matrix, "0", is_in_wanted=False)
        check_layers(layers or [], self._present)

    def fills(self) -> Set:
        """The union of the hatches and other filled entities."""
        with _entities_checked():
            regions = [boundaries_of(entity, matrix) for entity, matrix in self._fills]
        return any_of(*(filled(contours, is_even_odd=True) for contours in regions))

    def _count(self, entities: Any, counts: dict[str, int], depth: int) -> int:
        """Count the curves without building them, and check the limit: a few nested blocks can ask for billions."""
        if depth > MAX_DEPTH:
            raise Error(f"A block holds itself, or blocks are nested past the limit of {MAX_DEPTH} levels.")
        total = 1
        for entity in entities:
            if entity.dxftype() == "INSERT":
                if (name := entity.dxf.name) not in counts:
                    counts[name] = self._count(self._drawing.blocks[name], counts, depth + 1)
                total += counts[name] * max(entity.mcount, 1)
            else:
                total += len(entity) if entity.dxftype() in ("LWPOLYLINE", "POLYLINE") else 1
            check_curve_count(total - 1)
        return total

    def _visit(self, entities: Any, matrix: Floats, outer_layer: str, is_in_wanted: bool) -> None:
        """Visit the entities of a block, which is inserted on `outer_layer`. If that was asked for, all of them are."""
        for entity in entities:
            if entity.dxftype() not in _KNOWN or entity.dxf.invisible:
                continue
            layer = outer_layer if entity.dxf.layer == "0" else entity.dxf.layer
            self._present.add(layer)
            is_named = self._wanted is not None and (is_in_wanted or layer.casefold() in self._wanted)
            is_shown = self._wanted is None and self._is_shown(layer)
            if entity.dxftype() != "INSERT":
                if is_named or is_shown:
                    self._gather(entity, matrix, layer)
            elif is_shown or self._wanted is not None:  # a block on any layer may hold some of those that are wanted
                for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                    placement = matrix @ np.array(list(copy.matrix44().rows())).T
                    self._visit(self._drawing.blocks[entity.dxf.name], placement, layer, is_named)

    def _gather(self, entity: Any, matrix: Floats, layer: str) -> None:
        kind = entity.dxftype()
        if kind in _FILLS:
            self._fills.append((entity, matrix))
        elif kind in _NOT_READ:
            self.left_out.add(_NOT_READ[kind])
        elif kind == "POLYLINE" and (entity.is_polygon_mesh or entity.is_poly_face_mesh):
            self.left_out.add("meshes")
        elif not self._is_literal and self._is_guide(entity, layer):
            self.left_out.add("centre lines")
        else:
            chain = chain_of(entity, matrix, self._sides)
            self.strokes.append(Stroke(chain, f"the {kind} on layer {layer[:80]!r}"))
            self._curve_count += len(chain)
            check_curve_count(self._curve_count)

    def _is_shown(self, name: str) -> bool:
        layer = self._layers.get(name.casefold())
        is_hidden = name.casefold() == "defpoints" or (layer and (layer.is_off() or layer.is_frozen()))
        return self._is_literal or not is_hidden

    def _is_guide(self, entity: Any, name: str) -> bool:
        line_type = entity.dxf.linetype
        if line_type.upper() == "BYLAYER" and (layer := self._layers.get(name.casefold())):
            line_type = layer.dxf.linetype
        return bool(line_type.upper().startswith(_GUIDE_LINES))
