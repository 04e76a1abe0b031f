"""Distances to the footprint's outline, for many points at once."""

import numpy as np
import numpy.typing as npt

from hbci.commands.geometry.footprint import Footprint, Pose

Points = npt.NDArray[np.complex128]
Numbers = npt.NDArray[np.float64]
Flags = npt.NDArray[np.bool_]


def gaps(footprint: Footprint, points: Points) -> Numbers:
    """From the outline to each point; 0 inside it."""
    along = np.maximum(np.abs(points.real + footprint.pivot) - footprint.length / 2, 0)
    across = np.maximum(np.abs(points.imag) - footprint.width / 2, 0)
    return np.asarray(np.sqrt(along * along + across * across))


def exits(footprint: Footprint, directions: Points) -> Points:
    """Where each beam from the lidar crosses the outline."""
    eye, tiny = footprint.eye, 1e-9
    along = np.where(directions.real > 0, footprint.front - eye.real, footprint.rear + eye.real)
    across = footprint.width / 2 - np.sign(directions.imag) * eye.imag
    reach = np.minimum(along / (np.abs(directions.real) + tiny), across / (np.abs(directions.imag) + tiny))
    return np.asarray(eye + reach * directions)


def arc(metres: Numbers, radians: Numbers) -> Points:
    """Where each steady turn of that length and angle ends."""
    return np.asarray(metres * np.sinc(radians / (2 * np.pi)) * np.exp(0.5j * radians))


def seen_from(pose: Pose, points: Points) -> Points:
    return (points - pose.place) / pose.direction


def placed(pose: Pose, points: Points) -> Points:
    """The opposite of `seen_from`."""
    return pose.place + points * pose.direction


def pairs(points: Points) -> Numbers:
    """The points as rows of x and y, which is what a k-d tree takes."""
    return np.column_stack([points.real, points.imag])
