"""From space to the page. Projecting here, and not in mplot3d, makes large scenes quick to draw."""

import itertools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from pyretqss.results.geometry import Reals
from pyretqss.results.plots.shapes import Surface

_DISTANCE = 3.2  # from the eye to the middle, in diagonals of the box
_MASK_SIZE = 900


class Camera:
    """Looks at a box. The page has the box's middle at its origin, and its diagonal as unit."""

    def __init__(self, low: Reals, high: Reals, view: Sequence[float]) -> None:
        azimuth, elevation = np.radians(view)
        right = np.array([-np.sin(azimuth), np.cos(azimuth), 0])
        level = np.array([np.cos(azimuth), np.sin(azimuth), 0])
        toward = np.cos(elevation) * level + np.sin(elevation) * np.array([0, 0, 1])
        self.axes = np.array([right, np.cross(toward, right), toward])
        self.is_face_on = bool(np.abs(toward).max() > 0.9999)
        self.corners = np.array(list(itertools.product(*zip(low, high, strict=True))))
        self._middle = (low + high) / 2
        self._size = float(np.linalg.norm(high - low))
        self._distance = 1e6 if self.is_face_on else _DISTANCE
        self._eye = self._middle + toward * self._distance * self._size

    def project(self, points: Reals) -> Reals:
        """Across, up, and towards the eye. NaN for what is too near to draw."""
        seen = (points - self._middle) / self._size @ self.axes.T
        nearness = 1 - seen[..., 2:] / self._distance
        seen[..., :2] /= np.where(nearness > 0.1, nearness, np.nan)
        return np.asarray(seen)

    def sees_front(self, surface: Surface) -> NDArray[np.bool_]:
        sight = self._eye - surface.vertices[surface.polygons[:, 0]]
        return np.asarray((sight * surface.normals).sum(axis=1) > 0)

    def brightness(self, normals: Reals) -> Reals:
        """From 0 to 1, under a light above the viewer's left shoulder."""
        light = np.array([-0.35, 0.75, 0.56]) @ self.axes
        return np.asarray(0.5 + 0.5 * normals @ light)


class Occluder:
    """Tells which points lie behind a solid."""

    def __init__(self, camera: Camera, solid: Surface) -> None:
        self._camera = camera
        fronts = np.flatnonzero(camera.sees_front(solid))
        outlines = camera.project(solid.vertices)[solid.polygons[fronts]]
        image = Image.new("I", (_MASK_SIZE, _MASK_SIZE), -1)
        pen = ImageDraw.Draw(image)
        for place in np.argsort(outlines[..., 2].mean(axis=1)):
            pen.polygon(self._pixels(outlines[place]).ravel().tolist(), fill=int(fronts[place]))
        self._nearest = np.asarray(image)
        self._solid = solid

    def hides(self, points: Reals) -> NDArray[np.bool_]:
        across, up = self._pixels(self._camera.project(points)).T
        polygons = self._nearest[up, across]
        anchors = self._solid.vertices[self._solid.polygons[polygons, 0]]
        heights = ((points - anchors) * self._solid.normals[polygons]).sum(axis=1)
        return np.asarray((polygons >= 0) & (heights < 0))

    @staticmethod
    def _pixels(seen: Reals) -> NDArray[np.int64]:
        fractions = np.nan_to_num(seen[:, :2]) / 1.2 + 0.5
        return (np.clip(fractions, 0, 1) * (_MASK_SIZE - 1)).round().astype(np.int64)
